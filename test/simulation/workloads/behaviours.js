import { PermanentError } from '../../../dist/index.js'
import { rarePath } from '../world/landmarks.js'

const THROWS = rarePath('a handler throws')
const HANGS = rarePath('a handler hangs')
const KILLS = rarePath('a handler kills its process')

export const forever = () => new Promise(() => {})

/** What a handler does with an item. */
export const BEHAVIOURS = {
  quick: { weight: 10, act() {} },
  slow: {
    weight: 5,
    act: ({ dice }, { process, signal }) =>
      new Promise((resolve) => {
        process.after(dice.span(5, 600), resolve)
        signal?.addEventListener('abort', resolve)
      }),
  },
  flaky: { weight: 2, act: (world, { item }) => item.runs.length === 1 && fail(world) },
  broken: { weight: 0.7, act: (world) => fail(world) },
  permanent: { weight: 0.7, act: (world) => fail(world, new PermanentError('Never')) },
  hanging: {
    weight: 0.7,
    act(world, { item }) {
      if (item.runs.length > 1) return
      world.reach(HANGS)
      return forever()
    },
  },
  poison: {
    weight: 0,
    act(world, { process, item }) {
      world.reach(KILLS)
      world.emit('poisoning', item)
      process.kill()
      return forever()
    },
  },
}
const CHOICES = Object.entries(BEHAVIOURS).map(([name, { weight }]) => ({ name, weight }))

function fail(world, error = world.dice.pick([new Error('Oops'), 'a string', undefined])) {
  world.reach(THROWS)
  throw error
}

export function drawBehaviour(dice) {
  return dice.weighted(CHOICES).name
}
