/**
 * At exit the binding waits for its network thread. That thread may itself be waiting to hand
 * results to an event loop that will never run again, so a `process.exit()` or an uncaught error
 * under load can hang for ever. This makes the binding wait only on a normal exit, when the event
 * loop is empty.
 */
export function preventHangAtExit(): void {
  const stopNetwork = process
    .listeners('exit')
    .find((hook) => String(hook).endsWith('.stopNetwork()'))
  if (stopNetwork === undefined) return
  let isLoopEmpty = false
  process.on('beforeExit', () => {
    isLoopEmpty = true
    // Runs only if another `beforeExit` listener has given the event loop more to do.
    setImmediate(() => {
      isLoopEmpty = false
    }).unref()
  })
  process.off('exit', stopNetwork).on('exit', (code) => {
    if (isLoopEmpty) stopNetwork(code)
  })
}
