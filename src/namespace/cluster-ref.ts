export interface ClusterRef {
  readonly id: string
  /** The name that the process which stored this reference used for the cluster. */
  readonly name: string
}

export function refTo({ id, name }: ClusterRef): ClusterRef {
  return { id, name }
}
