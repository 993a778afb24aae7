import type { ItemCounts } from '../../index.js'
import type { Column } from './table.js'

export const COUNT_COLUMNS: readonly Column<ItemCounts>[] = [
  { title: 'TOTAL', count: ({ total }) => total },
  { title: 'WAITING', count: ({ waiting }) => waiting },
  { title: 'LEASED', count: ({ leased }) => leased },
  { title: 'DEAD', count: ({ dead }) => dead },
]
