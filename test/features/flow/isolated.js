import { defineJob, fanOut } from '../../../dist/index.js'

const step = defineJob('step')

export default (_, { parents }) =>
  fanOut([{ job: step, payload: `child of ${parents.values.first}` }], {
    afterAll: { job: step, payload: 'last' },
  })
