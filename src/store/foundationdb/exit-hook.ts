/**
 * At exit the binding waits for its network thread. That thread may itself be waiting to hand
 * results to an event loop that will never run again, so a `process.exit()` or an uncaught error
 * under load can hang for ever. This keeps the wait for when the event loop has run dry.
 */
export function preventHangAtExit(): void {
  const stopNetwork = process
    .listeners('exit')
    .find((hook) => String(hook).endsWith('.stopNetwork()'))
  if (stopNetwork === undefined) return
  let hasRunDry = false
  process.on('beforeExit', () => {
    hasRunDry = true
    // This runs only if another listener has given the loop more to do.
    setImmediate(() => {
      hasRunDry = false
    }).unref()
  })
  process.off('exit', stopNetwork).on('exit', (code) => {
    if (hasRunDry) stopNetwork(code)
  })
}
