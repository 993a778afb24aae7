import type { Command } from 'commander'
import { addDelete } from './delete.js'
import { addExport } from './export.js'
import { addImport } from './import.js'
import { addMove } from './move.js'

export function addTransfers(program: Command): void {
  for (const add of [addMove, addExport, addImport, addDelete]) add(program)
}
