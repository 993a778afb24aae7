/** Bugs in the job features, in moves, and in the protocol for external stores. */
export const BEYOND_THE_CORE = [
  {
    name: 'a merge into an item that is due is not stored',
    file: 'features/twins.js',
    find: 'if (!hasNewPayload)',
    replace: 'if (true)',
    caughtBy: 'unique keys',
  },
  {
    name: 'the twin of a running item is not blocked',
    file: 'features/unique.js',
    find: 'ids.length > 0 ? { ...first, vestsAt: BLOCKED } : first',
    replace: 'first',
    caughtBy: 'unique keys',
  },
  {
    name: "an enqueue reads the end of its ordering key's line as a snapshot",
    file: 'features/ordered.js',
    find: '{ limit: 1, reverse: true }',
    replace: '{ limit: 1, reverse: true, snapshot: true }',
    caughtBy: 'ordered keys',
  },
  {
    name: 'a worker starts an item that has expired since it was leased',
    file: 'features/expiry.js',
    find: '(hasExpired(item, now) ? {',
    replace: '(false ? {',
    caughtBy: 'expiry',
  },
  {
    name: 'an expired item is not counted',
    file: 'features/expiry.js',
    find: "kind === 'expired'",
    replace: 'false',
    caughtBy: 'expiry',
  },
  {
    name: 'a pointer sleeps past its alarms',
    file: 'zone/alarm.js',
    find: 'keys.parseAlarm(key)?.at ??',
    replace: 'keys.parseAlarm(key)?.at + 1000 ||',
    caughtBy: 'pointers',
  },
  {
    name: 'a signal that has been claimed is kept too',
    file: 'features/signals.js',
    find: 'scope.tx.clear(row[0]);\n    await clearAlarm',
    replace: 'await clearAlarm',
    caughtBy: 'signals',
  },
  {
    name: 'a signal looks for waiting items in a snapshot',
    file: 'features/signals.js',
    find: 'range(WAITERS, name), { limit: 1 }',
    replace: 'range(WAITERS, name), { limit: 1, snapshot: true }',
    caughtBy: 'signals',
  },
  {
    name: 'a result lacks its value',
    file: 'features/results.js',
    find: 'value: result,',
    replace: '',
    caughtBy: 'results',
  },
  {
    name: 'a dependant is released with a parent still to go',
    file: 'flow/notices.js',
    find: 'unfinished > 0',
    replace: 'unfinished > 1',
    caughtBy: 'flows',
  },
  {
    name: "a schedule's deletion is acknowledged and not stored",
    file: 'schedule/schedules.js',
    find: 'await removeSchedule(scope, stored);',
    replace: ';',
    caughtBy: 'schedules',
  },
  {
    name: 'a schedule passes over an occurrence',
    file: 'schedule/transitions.js',
    find: 'occurrenceAfter(old, last)',
    replace: 'occurrenceAfter(old, occurrenceAfter(old, last))',
    caughtBy: 'schedules',
  },
  {
    name: 'a mover does not check its token',
    file: 'move/hold.js',
    find: 'if (!isOwn)',
    replace: 'if (!stored?.transfer)',
    caughtBy: 'placement',
  },
  {
    name: 'a transaction passes a closed fence',
    file: 'tenant/tenant-scope.js',
    find: "fence.state !== 'here'",
    replace: "fence.state === 'away'",
    caughtBy: 'placement',
  },
  {
    name: 'a visit reads the external store before it takes its read version',
    file: 'external/external-visit.js',
    find: 'const { leasing } = this.#parts;\n        const { handlers',
    replace: `
      const survey = () => this.#parts.leasing.survey(this.#scope, this.#user);
      const early = [await survey()];
      const leasing = { survey: () => early.pop() ?? survey() };
      const { handlers`,
    caughtBy: 'external',
  },
  {
    name: "an external tenant's pointer is collected without a conflict on its note",
    file: 'external/external-visit.js',
    find: 'tx.addReadConflict(singleKey(topLevel.keys.note(name)));',
    replace: ';',
    caughtBy: 'external',
  },
]
