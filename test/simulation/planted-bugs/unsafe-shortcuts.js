/** Shortcuts that look harmless, and each lose an item or double an effect. */
export const UNSAFE_SHORTCUTS = [
  {
    name: 'enqueue leaves no wake note',
    file: 'tenant/enqueue/enqueue.js',
    find: 'scope.wake();\n        reportEnqueued(scope, added);',
    replace: ';\n        reportEnqueued(scope, added);',
    caughtBy: 'pointers',
  },
  {
    name: 'a visit clears the note unconditionally',
    file: 'top-level/top-level-queue.js',
    find: 'tx.compareAndClear(this.keys.note(tenant), token);',
    replace: 'tx.clear(this.keys.note(tenant));',
    caughtBy: 'pointers',
  },
  {
    name: 'a visit does not write a pointer that is already due',
    file: 'consumer/manager/manager.js',
    find: 'topLevel.requeuePointer(tx, keys.name, pointer, next, !restsLong);',
    // Only a race can show this one: the pointer that is left alone is right when it is read.
    replace: `{
      const { held, turns } = next;
      const isUnchanged = held === pointer.held && turns.length === pointer.turns.length &&
        without(turns, pointer.turns).length === 0;
      const isDueAlready = turns.some(({ vestsAt }) => vestsAt <= now);
      if (!isUnchanged || !isDueAlready || leases.length > 0)
        topLevel.requeuePointer(tx, keys.name, pointer, next);
    }`,
    caughtBy: 'pointers',
  },
  {
    name: 'a pointer is collected on a snapshot read',
    file: 'zone/emptiness.js',
    find: '{ limit: 1 }',
    replace: '{ limit: 1, snapshot: true }',
    caughtBy: 'pointers',
  },
  {
    name: 'a reminder is cleared while a lease of it is still held',
    file: 'consumer/leases/own-reminders.js',
    find: '!update.outcomes.has(position)',
    replace: 'false',
    caughtBy: 'reminders',
  },
  {
    name: 'a sweep forgets a lease that has been renewed',
    file: 'consumer/leases/sweep.js',
    find: 'return nextExpiry;',
    replace: 'return NEVER;',
    caughtBy: 'reminders',
  },
  {
    name: 'a transactional handler completes without the lease check',
    file: 'zone/batch-lease.js',
    find: '(await zone.tx.get(zone.keys.leaseItems(lease))) === undefined',
    replace: 'false',
    caughtBy: 'effects',
  },
  {
    name: 'a plain handler completes without the lease check',
    file: 'zone/batch-lease.js',
    find: 'parseLeaseState(await reader.get(zone.keys.leaseState(lease)));',
    replace: `parseLeaseState(await reader.get(zone.keys.leaseState(lease))) ?? {
      items: [],
      expiresAt: 0,
      progress: [],
      open: [...update.outcomes].filter(([, { kind }]) => kind === 'complete').map(([at]) => at),
    };`,
    caughtBy: 'counts',
  },
  {
    name: 'a commit with an unknown result is repeated, and so counts twice',
    file: 'store/database.js',
    find: "outcome === 'not-applied'",
    replace: 'true',
    caughtBy: 'counts',
  },
  {
    name: 'an enqueue that reads nothing declares no conflict',
    file: 'tenant/enqueue/enqueue.js',
    find: 'scope.cluster.topLevel.relyOnIndexEntry(scope.tx, scope.keys.name);',
    replace: '',
    caughtBy: 'pointers',
  },
  {
    name: 'enqueue reads the pointer index as a snapshot',
    file: 'top-level/top-level-queue.js',
    find: 'tx.get(this.keys.indexEntry(tenant))',
    replace: 'tx.get(this.keys.indexEntry(tenant), { snapshot: true })',
    caughtBy: 'pointers',
  },
]
