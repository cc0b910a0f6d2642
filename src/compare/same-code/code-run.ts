// Reduces a script to the code that ran: no comments, no formatting, and no functions that were never called.
import type { AnyNode } from 'acorn'
import { isFunction, parseScriptOrModule, walkSyntax } from '../../forks/modules/syntax.ts'

const LAYOUT = new Set(['start', 'end', 'raw', 'shorthand'])

/** Vite's form of an import or export. These are ignored, since the code they refer to is compared if it runs. */
const LINK =
  /^(?:const \w+ = )?(?:await )?(?:__vite_ssr_(?:import|export\w+)__\(|Object\.defineProperty\(__vite_ssr_exports__)/

/** Parsed scripts, keyed by text, since most are the same for every benchmark, side and commit. */
const programs = new Map<string, { statements: AnyNode[]; imports: Map<string, unknown> } | undefined>()

/** A module's statements without Vitest's wrapper function, and the module behind each of Vite's import variables. */
function programOf(text: string) {
  const program = parseScriptOrModule(text)
  if (program?.type !== 'Program') return undefined
  const wrapper: AnyNode | undefined = Object(program.body.at(-1)).expression
  const isWrapped = isFunction(wrapper) && Object(wrapper.params[0]).name === '__vite_ssr_exports__'
  const imports = new Map<string, unknown>()
  walkSyntax(program, (node) => {
    const call = node.type === 'VariableDeclarator' && Object(node.init).argument
    if (call?.callee?.name === '__vite_ssr_import__') imports.set(Object(node).id.name, call.arguments[0].value)
  })
  return { statements: (isWrapped ? Object(wrapper.body).body[0].body : program.body) as AnyNode[], imports }
}

/** `uncalled` has the end offsets of uncalled functions. Returns '' if only imports and declarations ran. */
export function codeRunIn(text: string, uncalled: ReadonlySet<number>): string {
  if (!programs.has(text)) programs.set(text, programOf(text))
  const program = programs.get(text)
  if (!program) return text
  const isIdle = (node: AnyNode | null | undefined): boolean => {
    if (node?.type === 'VariableDeclaration') return node.declarations.every(({ init }) => isIdle(init))
    if (node?.type === 'MethodDefinition') return isIdle(node.value)
    return isFunction(node) && uncalled.has(node.end)
  }
  const hasRun = (node: AnyNode) =>
    node.type !== 'EmptyStatement' && !isIdle(node) && !LINK.test(text.slice(node.start))
  const statements = program.statements.filter(hasRun)
  const plain = (field: string, value: unknown) => {
    const node = value as AnyNode
    if (LAYOUT.has(field)) return undefined
    if (node?.type === 'ClassBody') return node.body.filter(hasRun)
    if (node?.type === 'Identifier') return program.imports.get(node.name) ?? node.name
    if (typeof value === 'bigint') return String(value)
    return typeof node?.type === 'string' && isIdle(node) ? 'never called' : value
  }
  return statements.length > 0 ? JSON.stringify(statements, plain) : ''
}
