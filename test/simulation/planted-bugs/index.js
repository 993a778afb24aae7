import { BEYOND_THE_CORE } from './beyond-the-core.js'
import { BLUNDERS } from './blunders.js'
import { UNSAFE_SHORTCUTS } from './unsafe-shortcuts.js'

/**
 * Bugs that the simulation must catch. Each replaces one piece of a compiled file in a temporary
 * copy, and names the check that must notice.
 */
export const PLANTED_BUGS = [...UNSAFE_SHORTCUTS, ...BLUNDERS, ...BEYOND_THE_CORE]
