const EPOCH = Date.UTC(2030, 0, 1)

/** A `Clock` on a heap of timers. Unlike the simulation's, it stays quick with thousands of them. */
export class VirtualClock {
  /** Milliseconds since the run began. */
  elapsed = 0
  #heap = []
  #timersSet = 0

  now() {
    return EPOCH + this.elapsed
  }

  after(delay, callback) {
    const timer = new Timer(
      this.elapsed + Math.max(0, Math.ceil(delay)),
      this.#timersSet++,
      callback,
    )
    const heap = this.#heap
    let index = heap.length
    for (; index > 0 && timer.isBefore(heap[(index - 1) >> 1]); index = (index - 1) >> 1)
      heap[index] = heap[(index - 1) >> 1]
    heap[index] = timer
    return timer
  }

  soon(callback) {
    this.after(0, callback)
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve))
  }

  /** Fires the next timer, and returns false if there is none. */
  step() {
    while (this.#heap.length > 0) {
      const { at, callback } = this.#pop()
      if (callback === undefined) continue
      this.elapsed = at
      callback()
      return true
    }
    return false
  }

  /** Fires timers until `work` settles, each once all that the last one started is waiting. */
  run(work) {
    return new Promise((resolve, reject) => {
      let isSettled = false
      work.then(resolve, reject).finally(() => {
        isSettled = true
      })
      const step = () => {
        if (isSettled) return
        if (this.step()) drained.then(tick)
        else reject(new Error('The run waits, and no timer is set'))
      }
      // A tick that a microtask asks for comes after every microtask, and needs no turn of the loop.
      const tick = () => process.nextTick(step)
      const drained = Promise.resolve()
      drained.then(tick)
    })
  }

  #pop() {
    const heap = this.#heap
    const first = heap[0]
    const last = heap.pop()
    if (heap.length === 0) return first
    let index = 0
    for (let child = 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && heap[child + 1].isBefore(heap[child])) child++
      if (last.isBefore(heap[child])) break
      heap[index] = heap[child]
      index = child
    }
    heap[index] = last
    return first
  }
}

class Timer {
  constructor(at, order, callback) {
    this.at = at
    this.order = order
    this.callback = callback
  }

  isBefore(other) {
    return this.at < other.at || (this.at === other.at && this.order < other.order)
  }

  cancel() {
    this.callback = undefined
  }
}
