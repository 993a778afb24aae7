// biome-ignore-all lint/suspicious/noThenProperty: a fan-out's last step is data, and is never awaited
import { defineJob, fanOut } from '../../dist/index.js'

const step = defineJob('step')

export default (_, { parents }) =>
  fanOut([{ job: step, payload: `child of ${parents.values.first}` }], {
    then: { job: step, payload: 'last' },
  })
