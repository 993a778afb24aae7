import type { ItemCounts, Quick } from '../../index.js'
import type { Column } from './table.js'
import { showDuration } from './wording.js'

export const COUNT_COLUMNS: readonly Column<ItemCounts>[] = [
  { title: 'TOTAL', count: ({ total }) => total },
  { title: 'WAITING', count: ({ waiting }) => waiting },
  { title: 'LEASED', count: ({ leased }) => leased },
  { title: 'DEAD', count: ({ dead }) => dead },
]

export const LAG_COLUMN: Column<{ readonly lag: number }> = {
  title: 'LAG',
  figure: ({ lag }) => showLag(lag),
}

export function showLag(lag: number): string {
  return lag > 0 ? showDuration(lag) : '-'
}

/** The column is left out if there is only one cluster. */
export function clusterColumn({ clusters }: Quick): Column<{ readonly cluster: string }>[] {
  return clusters.length > 1 ? [{ title: 'CLUSTER', text: ({ cluster }) => cluster }] : []
}
