export type AtomicKind = 'add' | 'max' | 'compare-and-clear'

export interface AtomicOperation {
  readonly kind: AtomicKind
  readonly operand: Buffer
}

/** The value that `operation` leaves in place of `value`. */
export function applyAtomic(
  value: Buffer | undefined,
  { kind, operand }: AtomicOperation,
): Buffer | undefined {
  if (value === undefined) return kind === 'compare-and-clear' ? undefined : operand
  if (kind === 'compare-and-clear') return value.equals(operand) ? undefined : value
  return kind === 'add' ? sum(value, operand) : larger(value, operand)
}

/** One operation with the effect of both, if there is one: a counter's many adds become one. */
export function combine(
  first: AtomicOperation,
  second: AtomicOperation,
): AtomicOperation | undefined {
  const { kind, operand } = second
  if (kind !== first.kind || operand.length !== first.operand.length) return undefined
  if (kind === 'compare-and-clear') return operand.equals(first.operand) ? first : undefined
  return { kind, operand: (kind === 'add' ? sum : larger)(first.operand, operand) }
}

function sum(value: Buffer, operand: Buffer): Buffer {
  const result = Buffer.allocUnsafe(operand.length)
  let carry = 0
  for (let i = 0; i < result.length; i++) {
    carry += (value[i] ?? 0) + (operand[i] ?? 0)
    result[i] = carry & 0xff
    carry >>= 8
  }
  return result
}

function larger(value: Buffer, operand: Buffer): Buffer {
  for (let i = operand.length - 1; i >= 0; i--) {
    const lead = (value[i] ?? 0) - (operand[i] ?? 0)
    if (lead < 0) break
    // Cuts the value, or pads it with zeros, to the operand's width.
    if (lead > 0) return Buffer.concat([value], operand.length)
  }
  return operand
}
