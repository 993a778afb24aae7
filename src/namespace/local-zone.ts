/** The zone for work that belongs to a cluster. It is stored as a tenant that never moves. */
export const LOCAL = '@local'

/** A tenant's name as users see it. A local zone's is `@local:CLUSTER`. */
export function publicName(cluster: { readonly name: string }, stored: string): string {
  return stored === LOCAL ? `${LOCAL}:${cluster.name}` : stored
}

/** The cluster in a name of the form `@local:CLUSTER`. Undefined for any other name. */
export function localClusterIn(name: string): string | undefined {
  return name.startsWith(`${LOCAL}:`) ? name.slice(LOCAL.length + 1) : undefined
}
