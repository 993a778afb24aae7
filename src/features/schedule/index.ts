export { type ScheduleContext, schedules } from './feature.js'
export { Schedules } from './schedules.js'
