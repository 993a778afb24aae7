// A small virtual DOM. Views return plain data, and `render` patches the real DOM in place, which
// keeps focus, selection and scroll position across refreshes. Strings become only text nodes and
// attribute values, never markup.

type EventHandler = (event: never) => void

/** Attributes, handlers such as `onclick`, and a `key` that tells a node from its siblings. */
type Props = Readonly<Record<string, string | number | boolean | EventHandler | undefined>>

interface VNode {
  readonly tag: string
  readonly props: Props
  readonly children: readonly Child[]
}

type Child = VNode | string

/** `false`, `null` and `undefined` render nothing, so a view can write `condition && content`. */
export type Content = Child | number | false | null | undefined | Content[]

const SVG = 'http://www.w3.org/2000/svg'

const lastRendered = new WeakMap<Node, VNode>()

/** Creates a virtual node. `selector` is a tag and its classes, such as `p.muted`. */
export function h(selector: string, props?: Props | null, ...children: Content[]): VNode {
  const [tag = '', ...classes] = selector.split('.')
  return {
    tag,
    props: { class: classes.join(' ') || undefined, ...props },
    children: flatten(children),
  }
}

export function render(root: Element, content: Content): void {
  const focused = document.activeElement
  patchChildren(root, flatten([content]))
  // An element loses the focus when it is moved.
  if (focused instanceof HTMLElement && focused !== document.activeElement)
    (focused.isConnected ? focused : document.querySelector('main'))?.focus({ preventScroll: true })
}

function flatten(content: readonly Content[]): Child[] {
  return content.flatMap((each) => {
    if (Array.isArray(each)) return flatten(each)
    return typeof each === 'number' ? String(each) : each || []
  })
}

function patchChildren(parent: Element, children: readonly Child[]): void {
  const unused = [...parent.childNodes]
  const pairs = children.map((child) => {
    const index = unused.findIndex((node) => canReuse(node, child))
    const [reused] = index === -1 ? [] : unused.splice(index, 1)
    return { child, node: reused ?? create(parent, child) }
  })
  for (const node of unused) node.remove()
  for (const [index, { child, node }] of pairs.entries()) {
    const current = parent.childNodes[index] ?? null
    if (current !== node) parent.insertBefore(node, current)
    if (typeof child !== 'string') patch(node as HTMLElement | SVGElement, child)
    else if (node.nodeValue !== child) node.nodeValue = child
  }
}

function canReuse(node: Node, child: Child): boolean {
  if (typeof child === 'string') return node instanceof Text
  const old = lastRendered.get(node)
  return old?.tag === child.tag && old.props.key === child.props.key
}

function create(parent: Element, child: Child): Node {
  if (typeof child === 'string') return new Text()
  return document.createElementNS(child.tag === 'svg' ? SVG : parent.namespaceURI, child.tag)
}

function patch(element: HTMLElement | SVGElement, vnode: VNode): void {
  const old = lastRendered.get(element)?.props ?? {}
  for (const name of Object.keys({ ...old, ...vnode.props })) {
    const value = vnode.props[name]
    if (value === old[name] || name === 'key') continue
    if (name.startsWith('on')) Reflect.set(element, name, value ?? null)
    // The content security policy forbids setting the `style` attribute.
    else if (name === 'style') element.style.cssText = String(value ?? '')
    else if (value === undefined || value === false) element.removeAttribute(name)
    else element.setAttribute(name, value === true ? '' : String(value))
  }
  lastRendered.set(element, vnode)
  patchChildren(element, vnode.children)
}
