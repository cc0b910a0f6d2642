// Bodies written for other harnesses seldom return a value, as those never let V8 inline them. Our loop does, so V8
// would remove the work as dead code. This rewrite consumes the values of a body's calls and last statement.
import type { AnyNode, BlockStatement } from 'acorn'
import MagicString from 'magic-string'
import { KEEP_ALIVE as KEEP, KEPT_MARK } from '../api/adapter.ts'
import { type FunctionNode as Body, isFunction, walkSyntax } from '../forks/modules/syntax.ts'

/** `bench(…)`, `bench.only(…)`, `bench.skipIf(…)(…)` or `context.bench(…)`, for any of the `names`. */
function isBench(callee: AnyNode, names: Set<string>): boolean {
  if (callee.type === 'Identifier') return names.has(callee.name)
  if (callee.type === 'CallExpression') return isBench(callee.callee, names)
  return callee.type === 'MemberExpression' && (isBench(callee.object, names) || isBench(callee.property, names))
}

/** Stricter than `isBench`: a script also calls `bench.table(…)` and `queue.add(…)`, whose callbacks are not bodies. */
function declaresInScript(callee: AnyNode, names: Set<string>, followsName: boolean): boolean {
  const last = callee.type === 'MemberExpression' ? callee.property : callee
  return last.type === 'Identifier' && (names.has(last.name) || (followsName && /^(?:add|Benchmark)$/.test(last.name)))
}

/** `inline`: function literals passed to a harness. `indirect`: those that may reach it by name, table or wrapper. */
function bodiesIn(program: AnyNode, isScript: boolean): { inline: Body[]; indirect: Body[] } {
  const names = new Set(['bench'])
  const inline: Body[] = []
  const candidates: Body[] = []
  const handedOn = new Set<string>()
  walkSyntax(program, (node, parent) => {
    if (node.type === 'ImportSpecifier' && isBench(node.imported, names)) names.add(node.local.name)
    const call = parent && 'callee' in parent ? parent : undefined
    if (node.type === 'Identifier' && call?.callee !== node && !isFunction(parent)) handedOn.add(node.name)
    if (!isFunction(node) || node.generator || call?.callee === node) return
    const isMember = parent?.type === 'Property' && 'name' in parent.key && ['fn', 'bench'].includes(parent.key.name)
    if (node.start < (inline.at(-1)?.end ?? 0) && node.start > (inline.at(-1)?.start ?? 0)) return
    const followsName = call?.arguments[0] !== node
    const isGiven = call && (isScript ? declaresInScript : isBench)(call.callee, names, followsName)
    if (isGiven || parent?.type === 'YieldExpression') inline.push(node)
    else if (isScript && isMember) candidates.push(node)
    // A callback is not a body, unless it follows a name, as in a script's own `suite(name, body)`.
    else if (node.params.length === 0 && parent?.type !== 'MethodDefinition') {
      if (!call || (isScript && (followsName || declaresInScript(call.callee, names, true)))) candidates.push(node)
    }
  })
  const mayBeBody = (node: Body) => node.type !== 'FunctionDeclaration' || handedOn.has(node.id?.name ?? '')
  return { inline, indirect: candidates.filter(mayBeBody) }
}

/** The statements that can be the last to run. */
function tailsOf(node: AnyNode | null | undefined): AnyNode[] {
  if (!node) return []
  if (node.type === 'BlockStatement') return tailsOf(node.body.at(-1))
  if (node.type === 'IfStatement') return [...tailsOf(node.consequent), ...tailsOf(node.alternate)]
  if (node.type === 'TryStatement') return tailsOf(node.block)
  return /^(?:For|While|DoWhile|Labeled)/.test(node.type) ? tailsOf((node as { body: AnyNode }).body) : [node]
}

const namesDeclaredBy = (node: AnyNode): string[] =>
  node.type === 'VariableDeclaration' ? node.declarations.flatMap(({ id }) => ('name' in id ? id.name : [])) : []

function assignedBy(node: AnyNode): AnyNode | undefined {
  if (node.type === 'AssignmentExpression') return node.left
  return node.type === 'UpdateExpression' ? node.argument : undefined
}

const keep = (edit: MagicString, { start, end }: AnyNode) => edit.prependRight(start, `${KEEP}((`).appendLeft(end, '))')

function keepEarlierCalls(edit: MagicString, { body }: BlockStatement): void {
  for (const statement of body.slice(0, -1))
    if (statement.type === 'ExpressionStatement' && 'callee' in statement.expression) keep(edit, statement.expression)
}

function keepTails(edit: MagicString, block: BlockStatement): void {
  const locals = block.body.flatMap(namesDeclaredBy)
  for (const tail of tailsOf(block)) {
    for (const name of namesDeclaredBy(tail)) edit.appendLeft(tail.end, `;${KEEP}(${name});`)
    if (tail.type !== 'ExpressionStatement') continue
    const { expression } = tail
    const target = assignedBy(expression)
    if (!target) keep(edit, expression)
    // A loop's accumulator is consumed once, after the loop. A value stored outside the function is already live.
    else if (target.type === 'Identifier' && locals.includes(target.name))
      edit.prependRight(block.end - 1, `;${KEEP}(${target.name});`)
  }
}

/** Returning the value is free. It is safe only if our loop is the caller and the body has no other `return`. */
function returnLast(edit: MagicString, { async }: Body, block: BlockStatement): boolean {
  let returns = false
  walkSyntax(block, (node) => {
    returns ||= node.type === 'ReturnStatement'
  })
  const last = block.body.at(-1)
  if (async || returns || last?.type !== 'ExpressionStatement') return false
  edit.prependRight(last.start, ';return ').prependRight(block.end - 1, KEPT_MARK)
  return true
}

export function keepAlive(code: string, program: AnyNode, isScript: boolean): MagicString {
  const edit = new MagicString(code)
  const { inline, indirect } = bodiesIn(program, isScript)
  for (const node of [...inline, ...indirect]) {
    if (node.body.type !== 'BlockStatement') continue
    keepEarlierCalls(edit, node.body)
    if (!inline.includes(node) || !returnLast(edit, node, node.body)) keepTails(edit, node.body)
  }
  return edit
}
