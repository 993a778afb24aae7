import type { Item, Traits } from '../zone/item.js'

export function withTraits<T extends Item>(item: T, traits: Traits): T {
  return { ...item, record: { ...item.record, traits: { ...item.record.traits, ...traits } } }
}

/** Gives the item an id entry, so that a feature can find it by its id. */
export function findable(item: Item): Item {
  return { ...item, indexed: true }
}
