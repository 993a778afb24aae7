/** After every commit, the stored counts equal the keys that they count. */
export function checkCounts(world) {
  world.on('change', ({ after }) => {
    const surplus = new Map()
    const add = (zone, type, name, amount) => {
      const key = `${name} ${zone} ${type}`
      surplus.set(key, (surplus.get(key) ?? 0) + amount)
    }
    for (const { zone, parts, value } of after.all('counts')) {
      for (const [name, count] of Object.entries(value)) add(zone, parts[0], name, count)
    }
    for (const { zone, type, where, record } of after.items.values()) {
      const pulledAs = record.leaseId ? 'leased' : 'waiting'
      add(zone, type, where === 'pulled' ? pulledAs : where, -1)
    }
    for (const { zone, value: type } of after.all('remembered')) add(zone, type, 'remembered', -1)
    for (const { zone } of after.all('alarm')) add(zone, '', 'alarms', -1)
    for (const [key, amount] of surplus) {
      if (amount !== 0) world.fail('counts', `${after.name}'s count of ${key} is off by ${amount}`)
    }
  })
}
