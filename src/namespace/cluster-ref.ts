export interface ClusterRef {
  readonly id: string
  /** As the process that stored it called the cluster. */
  readonly name: string
}

export function refTo({ id, name }: ClusterRef): ClusterRef {
  return { id, name }
}
