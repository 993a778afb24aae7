#!/usr/bin/env node
import { runProgram } from './program.js'

// Exit explicitly, since a handlers module may keep sockets and timers of its own open.
process.exit(await runProgram(process.argv))
