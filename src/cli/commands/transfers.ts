import type { Command } from 'commander'

export function addTransfers(_program: Command): void {}
