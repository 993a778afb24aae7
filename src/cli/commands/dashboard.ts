import type { Command } from 'commander'

export function addDashboard(_program: Command): void {}
