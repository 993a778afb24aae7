/** One tenant's committed keys in one cluster at one moment, put together into items, leases and a pointer. */
export class TenantView {
  /** By serial number. `where` is `waiting`, `leased` or `dead`, or `pulled` outside the job zone. */
  items = new Map()
  /** What makes no sense even before it is checked against anything. */
  flaws = []

  #serialOf

  /** `serialOf` numbers an item whose payload does not say which it is. */
  constructor(name, cluster, rows, serialOf) {
    this.name = name
    this.cluster = cluster
    this.rows = rows
    this.#serialOf = serialOf
    /** `open`, `closed` or `away`, or undefined if the cluster has nothing of the tenant. */
    this.state = this.one('fence')?.value.state ?? (rows.length > 0 ? 'open' : undefined)
    for (const row of rows) {
      if (row.kind === 'item') this.#add(row, row.value, row.zone === 'jobs' ? 'waiting' : 'pulled')
      else if (row.kind === 'dead') this.#add(row, row.value, 'dead')
      else if (row.kind === 'leaseState') this.#addLease(row)
    }
    const withTwoKeys = this.all('leaseState').filter(({ value }) => !value.compact)
    if (withTwoKeys.length !== this.all('leaseItems').length)
      this.flaws.push('a lease has only one of its two keys')
  }

  all(kind) {
    return this.rows.filter((row) => row.kind === kind)
  }

  one(kind, ...parts) {
    return this.rows.find(
      (row) => row.kind === kind && parts.every((part, index) => row.parts[index] === part),
    )
  }

  /** Of one type, or without one, of all. */
  itemsThatAre(where, type) {
    return [...this.items.values()].filter(
      (item) => item.where === where && (type === undefined || item.type === type),
    )
  }

  /** The row of a lease's items, as it was first written. */
  itemsOf({ parts, firstWritten }) {
    return firstWritten ?? this.one('leaseItems', ...parts)
  }

  #addLease(stateRow) {
    const { parts, value: state } = stateRow
    const row = this.itemsOf(stateRow)
    if (row === undefined) return
    // The items are written once, so whoever wrote them took the lease.
    const { expiresAt, unstarted, crowded, compact } = state
    const takesBlame = !unstarted && !crowded
    const lease = {
      id: parts[1],
      expiresAt,
      takesBlame,
      isCompact: Boolean(compact),
      owner: row.writer,
      takenAt: row.step,
    }
    if (compact?.isHiddenFromFirstRelease === false)
      this.flaws.push('the first release would end a compact lease')
    for (const position of state.open) this.#add(row, row.value[position], 'leased', lease)
  }

  #add({ zone }, stored, where, lease) {
    const { type, priority, vestsAt, uid, id, hasEntry, record } = stored
    const label = stored.label ?? this.one('chunk', uid, 0)?.value
    const { serial, merged } = label ?? { serial: this.#serialOf(id), merged: [] }
    const item = {
      serial,
      merged,
      zone,
      where,
      lease,
      type,
      priority,
      vestsAt,
      uid,
      id,
      hasEntry,
      record,
    }
    if (serial === undefined) this.flaws.push(`${id} has lost its payload`)
    else if (this.items.has(serial)) this.flaws.push(`#${serial} is stored twice`)
    else this.items.set(serial, item)
  }
}

/** The items that differ between two views. `from` or `to` is missing if the item was or is. */
export function movesBetween(before, after) {
  return [...new Set([...before.items.keys(), ...after.items.keys()])]
    .sort((a, b) => a - b)
    .map((serial) => ({ serial, from: before.items.get(serial), to: after.items.get(serial) }))
    .filter(
      ({ from, to }) =>
        from?.record !== to?.record ||
        from.lease?.expiresAt !== to.lease?.expiresAt ||
        from.lease?.takesBlame !== to.lease?.takesBlame,
    )
}
