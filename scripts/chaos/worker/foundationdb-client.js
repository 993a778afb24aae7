/**
 * Turns on the client's own fault injection if the orders ask for it, and records the commits that
 * fail. The library hides those, and a scenario must show that its faults were felt.
 */
export async function instrumentClient({ buggify }, record) {
  const { default: fdb } = await import('foundationdb')
  fdb.setAPIVersion(720)
  if (buggify) {
    fdb.configNetwork({
      client_buggify_enable: true,
      client_buggify_section_activated_probability: 100,
      client_buggify_section_fired_probability: buggify,
    })
  }

  const { rawCreateTransaction } = fdb.Database.prototype
  fdb.Database.prototype.rawCreateTransaction = function (...options) {
    const transaction = rawCreateTransaction.apply(this, options)
    const raw = transaction._tn
    const { commit } = raw
    Object.defineProperty(raw, 'commit', {
      value: () =>
        commit.call(raw).catch((error) => {
          record('remark', `commit error ${error.code}`)
          throw error
        }),
    })
    return transaction
  }
}
