// Bodies written for Vitest's own `bench` seldom return anything: its harness never lets V8 inline them. Ours does,
// and V8 would then delete the work. This transform keeps the value of a body's last statement alive.
import type { AnyNode, BlockStatement, CallExpression, Program } from 'acorn'
import MagicString from 'magic-string'
import { join } from 'pathe'
import type { Plugin } from 'vite'
import { KEPT_MARK } from '../../api/vitest-bench.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import { type FunctionNode as Body, isFunction, walk } from '../../process/modules/syntax.ts'

const KEEP = '__keepAlive__'

/** `bench(…)`, `bench.only(…)`, `bench.skipIf(…)(…)` or `context.bench(…)`. */
function isBench(callee: AnyNode, names: Set<string>): boolean {
  if (callee.type === 'Identifier') return names.has(callee.name)
  if (callee.type === 'CallExpression') return isBench(callee.callee, names)
  return callee.type === 'MemberExpression' && (isBench(callee.object, names) || isBench(callee.property, names))
}

/** The functions that `bench` is given in place, and the others that may reach it: by name, from a table or a factory. */
function bodiesIn(program: Program): { inline: Body[]; indirect: Body[] } {
  const names = new Set(['bench'])
  const calls: CallExpression[] = []
  const candidates: Body[] = []
  const declared = new Map<Body, string>()
  walk(program, (node, parent) => {
    if (node.type === 'ImportSpecifier' && isBench(node.imported, names)) names.add(node.local.name)
    if (node.type === 'CallExpression' && isBench(node.callee, names)) calls.push(node)
    if (!isFunction(node) || node.params.length > 0 || node.generator) return
    if (node.type === 'FunctionDeclaration') declared.set(node, node.id?.name ?? '')
    // A callback of another call is that call's business, and so is a method.
    else if (!/Call|New|Method/.test(parent?.type ?? '')) candidates.push(node)
  })
  const given = calls.flatMap((call) => call.arguments)
  const inline = given.filter((node) => isFunction(node)) as Body[]
  const isGiven = (name: string) => given.some((node) => node.type === 'Identifier' && node.name === name)
  const named = [...declared].flatMap(([node, name]) => (isGiven(name) ? [node] : []))
  const inArguments = (node: Body) => given.some(({ start, end }) => start <= node.start && node.end <= end)
  return { inline, indirect: [...named, ...candidates.filter((node) => !inArguments(node))] }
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

function keepTails(edit: MagicString, block: BlockStatement): void {
  const locals = block.body.flatMap(namesDeclaredBy)
  for (const tail of tailsOf(block)) {
    for (const name of namesDeclaredBy(tail)) edit.appendLeft(tail.end, `;${KEEP}(${name});`)
    if (tail.type !== 'ExpressionStatement') continue
    const { expression } = tail
    const target = assignedBy(expression)
    if (!target) edit.prependRight(expression.start, `${KEEP}((`).appendLeft(expression.end, '))')
    // A loop's sum is kept once, after the loop. What is stored outside the function is alive already.
    else if (target.type === 'Identifier' && locals.includes(target.name))
      edit.prependRight(block.end - 1, `;${KEEP}(${target.name});`)
  }
}

/** Returning costs nothing, where the caller is known to be our loop and no other `return` can be confused with it. */
function returnLast(edit: MagicString, { async }: Body, block: BlockStatement): boolean {
  let returns = false
  walk(block, (node) => {
    returns ||= node.type === 'ReturnStatement'
  })
  const last = block.body.at(-1)
  if (async || returns || last?.type !== 'ExpressionStatement') return false
  edit.prependRight(last.start, `;return ${KEPT_MARK} `)
  return true
}

export function keepAlive(code: string, program: Program): MagicString {
  const edit = new MagicString(code)
  const { inline, indirect } = bodiesIn(program)
  for (const node of [...inline, ...indirect]) {
    if (node.body.type !== 'BlockStatement') continue
    if (!inline.includes(node) || !returnLast(edit, node, node.body)) keepTails(edit, node.body)
  }
  const blackBox = JSON.stringify(join(OWN_CODE, 'engine/loop/black-box.js'))
  return edit.append(`\nimport { blackBox as ${KEEP} } from ${blackBox}\n`)
}

export const keepAlivePlugin = (name: string, isProvided: (path: string) => boolean): Plugin => ({
  name: `${name}:keep-alive`,
  transform(code, id) {
    if (!isProvided(id) || code.includes(KEEP)) return undefined
    const edit = keepAlive(code, this.parse(code) as unknown as Program)
    return { code: edit.toString(), map: edit.generateMap({ hires: 'boundary' }).toString() }
  },
})
