/** A seeded source of choices. The same seed and the same questions give the same answers. */
export class Dice {
  #state

  constructor(seed) {
    this.#state = scramble(seed)
  }

  /** A number in [0, 1), as the library's `Random` is. */
  random = () => {
    this.#state = (this.#state + 0x9e3779b9) | 0
    return scramble(this.#state) / 2 ** 32
  }

  chance(probability) {
    return this.random() < probability
  }

  /** A whole number, with both ends included. */
  between(least, most) {
    return least + Math.floor(this.random() * (most - least + 1))
  }

  /** As likely to be in any one order of magnitude as in another: mostly short, now and then long. */
  span(least, most) {
    return Math.round(least * (most / least) ** this.random())
  }

  /** Undefined if there is nothing to pick. */
  pick(choices) {
    return choices[this.between(0, choices.length - 1)]
  }

  weighted(choices) {
    let left = this.random() * choices.reduce((total, { weight }) => total + weight, 0)
    return choices.find(({ weight }) => {
      left -= weight
      return left < 0
    })
  }

  /** Keeps each field with this probability, to leave the others at their defaults. */
  someOf(fields, probability) {
    return Object.fromEntries(Object.entries(fields).filter(() => this.chance(probability)))
  }

  fork() {
    return new Dice(this.random() * 2 ** 32)
  }
}

function scramble(value) {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return (twice ^ (twice >>> 16)) >>> 0
}
