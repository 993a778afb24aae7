import type { Command } from 'commander'
import { addDelete } from '../transfers/delete.js'
import { addExport } from '../transfers/export.js'
import { addImport } from '../transfers/import.js'
import { addMove } from '../transfers/move.js'

export function addTransfers(program: Command): void {
  for (const add of [addMove, addExport, addImport, addDelete]) add(program)
}
