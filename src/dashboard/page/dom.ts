// Views describe the page as plain data. Patching it in place keeps focus, selection and scroll
// through each refresh. Strings only ever become text nodes and attribute values.

/** @typedef {{ tag: string, props: Record<string, any>, children: (Tree | string)[] }} Tree */
/** @typedef {Tree | string | number | false | null | undefined | ContentList} Content */
/** @typedef {{ readonly length: number, readonly [index: number]: Content }} ContentList */

const SVG = 'http://www.w3.org/2000/svg'

/** What each element was last made to look like. @type {WeakMap<Node, Tree>} */
const drawn = new WeakMap()

/**
 * @param {string} selector A tag and its classes, such as `p.muted`.
 * @param {Record<string, any> | null} [props] Attributes, handlers such as `onclick`, and a `key`
 *   that ties an element to one thing while its siblings come and go.
 * @param {...Content} children
 * @returns {Tree}
 */
export function h(selector, props, ...children) {
  const [tag, ...classes] = selector.split('.')
  return {
    tag,
    props: { class: classes.join(' ') || undefined, ...props },
    children: flatten(children),
  }
}

/**
 * @param {Element} root
 * @param {Content} content
 */
export function render(root, content) {
  const focused = document.activeElement
  patchChildren(root, flatten([content]))
  // An element loses the focus when it is moved.
  if (focused instanceof HTMLElement && focused !== document.activeElement)
    (focused.isConnected ? focused : document.querySelector('main'))?.focus({ preventScroll: true })
}

/**
 * @param {Content[]} content
 * @returns {(Tree | string)[]}
 */
function flatten(content) {
  return content.flatMap((each) => {
    if (Array.isArray(each)) return flatten(each)
    return typeof each === 'number' ? String(each) : /** @type {Tree | string} */ (each) || []
  })
}

/**
 * @param {Element} parent
 * @param {(Tree | string)[]} children
 */
function patchChildren(parent, children) {
  const spare = [...parent.childNodes]
  const nodes = children.map((child) => {
    const index = spare.findIndex((node) => canBecome(node, child))
    return index === -1 ? create(parent, child) : spare.splice(index, 1)[0]
  })
  for (const node of spare) node.remove()
  for (const [index, child] of children.entries()) {
    const node = nodes[index]
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index])
    if (typeof child !== 'string') patch(/** @type {HTMLElement} */ (node), child)
    else if (node.nodeValue !== child) node.nodeValue = child
  }
}

/**
 * @param {Node} node
 * @param {Tree | string} child
 */
function canBecome(node, child) {
  if (typeof child === 'string') return node instanceof Text
  const old = drawn.get(node)
  return old?.tag === child.tag && old.props.key === child.props.key
}

/**
 * @param {Element} parent
 * @param {Tree | string} child
 */
function create(parent, child) {
  if (typeof child === 'string') return new Text()
  return document.createElementNS(child.tag === 'svg' ? SVG : parent.namespaceURI, child.tag)
}

/**
 * @param {HTMLElement} element
 * @param {Tree} tree
 */
function patch(element, tree) {
  const old = drawn.get(element)?.props ?? {}
  for (const name of Object.keys({ ...old, ...tree.props })) {
    const value = tree.props[name]
    if (value === old[name] || name === 'key') continue
    if (name.startsWith('on')) Reflect.set(element, name, value ?? null)
    // The content security policy forbids the attribute.
    else if (name === 'style') element.style.cssText = value ?? ''
    else if (value === undefined || value === false) element.removeAttribute(name)
    else element.setAttribute(name, value === true ? '' : value)
  }
  drawn.set(element, tree)
  patchChildren(element, tree.children)
}
