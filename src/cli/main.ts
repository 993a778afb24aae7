#!/usr/bin/env node
import { runProgram } from './program.js'

// Not left to the event loop: a handlers module may hold sockets and timers of its own.
process.exit(await runProgram(process.argv))
