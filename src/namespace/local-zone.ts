/** The zone for work that belongs to a cluster. It is stored as a tenant that never moves. */
export const LOCAL = '@local'

/** What users call a zone: each cluster's local one has the cluster in its name. */
export function publicName(cluster: { readonly name: string }, stored: string): string {
  return stored === LOCAL ? `${LOCAL}:${cluster.name}` : stored
}

/** The cluster whose local zone has this name, if it is such a name. */
export function localClusterIn(name: string): string | undefined {
  return name.startsWith(`${LOCAL}:`) ? name.slice(LOCAL.length + 1) : undefined
}
