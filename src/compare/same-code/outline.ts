// A script as a tree of tokens, without its comments and layout, cut wherever a part may turn out not to matter.
import type { AnyNode } from 'acorn'
import { type FunctionNode, isFunction, parseModule, parseScript } from '../../process/modules/syntax.ts'

/**
 * Names say what kind they are: `local:x` is a variable of the script, `export:x` an export of any module, and `member:x` a
 * property of any object. `export:*` is used by code that can reach every export.
 */
export interface Part {
  tokens: (string | Part)[]
  /** The names in its own tokens. */
  uses: Set<string>
  /** It matters if a function that ends at one of these offsets was called, */
  ends?: number[]
  /** or if code that matters uses one of these names, */
  declares?: string[]
  /** or if anything in this module matters. */
  imports?: string
}

type Reason = Pick<Part, 'ends' | 'declares' | 'imports'>

const LAYOUT = new Set(['start', 'end', 'raw', 'shorthand'])

const nameOf = (node: AnyNode | null | undefined): string | undefined => {
  if (node?.type === 'Identifier' || node?.type === 'PrivateIdentifier') return node.name
  return node?.type === 'Literal' ? String(node.value) : undefined
}

/** The arguments of a call of one of the functions that Vite's module runner provides. */
function argumentsTo(name: string, given: AnyNode | null | undefined): AnyNode[] {
  const node = given?.type === 'AwaitExpression' ? given.argument : given
  return node?.type === 'CallExpression' && nameOf(node.callee) === name ? node.arguments : []
}

const importedBy = (node: AnyNode | null | undefined) => nameOf(argumentsTo('__vite_ssr_import__', node)[0])

/** Vite defines an export through a helper of its own, or in some versions through `Object.defineProperty`. */
function exportedBy(node: AnyNode): string | undefined {
  const [holder, key] = node.type === 'CallExpression' ? node.arguments : []
  const isDefined = holder?.type === 'Identifier' && holder.name === '__vite_ssr_exports__' && key?.type === 'Literal'
  return nameOf(isDefined ? key : argumentsTo('__vite_ssr_exportName__', node)[0])
}

/** Evaluating it runs no code. */
function isInert(node: AnyNode | null | undefined): boolean {
  if (node?.type !== 'ClassDeclaration' && node?.type !== 'ClassExpression')
    return isFunction(node) || node?.type === 'Literal'
  const runsCode = (member: AnyNode) =>
    member.type === 'StaticBlock' ||
    Object(member).computed ||
    (member.type === 'PropertyDefinition' && member.static && !isInert(member.value))
  return (!node.superClass || node.superClass.type === 'Identifier') && !node.body.body.some(runsCode)
}

/** Of a function, or of a class's methods. */
function endsOf(node: AnyNode | null | undefined): number[] {
  if (node?.type === 'MethodDefinition' || isFunction(node)) return [node.end]
  return node?.type === 'ClassDeclaration' || node?.type === 'ClassExpression' ? node.body.body.flatMap(endsOf) : []
}

class Outliner {
  /** The module that each of Vite's numbered variables holds. A new import renumbers them. */
  readonly #modules = new Map<string | undefined, string>()
  #part: Part = { tokens: [], uses: new Set() }

  outline(statements: AnyNode[]): Part {
    for (const statement of statements)
      for (const { id, init } of statement.type === 'VariableDeclaration' ? statement.declarations : []) {
        const module = importedBy(init)
        if (module && id.type === 'Identifier') this.#modules.set(id.name, module)
      }
    for (const statement of statements) this.#statement(statement)
    return this.#part
  }

  #within(reason: Reason, write: () => void): void {
    const outer = this.#part
    this.#part = { tokens: [], uses: new Set(), ...reason }
    outer.tokens.push(this.#part)
    write()
    this.#part = outer
  }

  #name(kind: string, name: string): void {
    this.#part.tokens.push(JSON.stringify(name))
    this.#part.uses.add(`${kind}:${name}`)
  }

  #link(kind: string, module: string): void {
    this.#within({ imports: module }, () => this.#part.tokens.push(kind, JSON.stringify(module)))
  }

  #statement(node: AnyNode): void {
    const [variable, ...others] = node.type === 'VariableDeclaration' ? node.declarations : []
    const expression = node.type === 'ExpressionStatement' ? node.expression : undefined
    const [all] = argumentsTo('__vite_ssr_exportAll__', expression)
    const reexported = all && (importedBy(all) ?? this.#modules.get(nameOf(all)))
    const imported = importedBy(others.length === 0 ? (variable?.init ?? expression) : undefined)
    const exported = expression && exportedBy(expression)
    const [{ id }, value] = variable && others.length === 0 ? [variable, variable.init] : [Object(node), node]
    if (reexported) this.#link('export *', reexported)
    else if (imported) this.#link('import', imported)
    else if (exported) this.#within({ declares: [`export:${exported}`, 'export:*'] }, () => this.#fields(node))
    else if (id?.type === 'Identifier' && isInert(value))
      this.#within({ declares: [`local:${id.name}`, 'local:eval'], ends: endsOf(value) }, () => this.#node(node))
    else if (node.type !== 'EmptyStatement') this.#node(node)
  }

  /** What can be seen of a function without calling it stays outside its part. */
  #function(node: FunctionNode): void {
    const { id, params, async, generator, type } = node
    this.#part.tokens.push(JSON.stringify([type, id?.name, async, generator, params.map((param) => param.type)]))
    this.#within({ ends: [node.end] }, () => this.#value([params, node.body]))
  }

  #node(node: AnyNode): void {
    const module = this.#modules.get(nameOf(node.type === 'MemberExpression' && !node.computed ? node.object : node))
    if (isFunction(node)) this.#function(node)
    else if (node.type === 'Literal' && typeof node.value === 'string') this.#name('member', node.value)
    else if (module) {
      this.#part.tokens.push(JSON.stringify(module))
      this.#name('export', node.type === 'MemberExpression' ? (nameOf(node.property) as string) : '*')
    } else if (node.type === 'Identifier') {
      this.#part.tokens.push(node.name)
      this.#part.uses.add(node.name === '__vite_ssr_dynamic_import__' ? 'export:*' : `local:${node.name}`)
    } else if (node.type === 'MethodDefinition' && !node.computed && node.kind !== 'constructor')
      this.#within({ declares: [`member:${nameOf(node.key)}`], ends: [node.end] }, () => this.#fields(node))
    else this.#fields(node)
  }

  #fields(node: AnyNode): void {
    this.#part.tokens.push('{')
    for (const [field, value] of Object.entries(node)) {
      if ((field === 'key' || field === 'property') && !Object(node).computed) this.#name('member', nameOf(value) ?? '')
      else if (field === 'body' && node.type === 'BlockStatement') for (const one of node.body) this.#statement(one)
      else if (!LAYOUT.has(field)) this.#value(value)
    }
    this.#part.tokens.push('}')
  }

  #value(value: unknown): void {
    if (Array.isArray(value)) {
      this.#part.tokens.push('[')
      for (const item of value) this.#value(item)
      this.#part.tokens.push(']')
    } else if (typeof Object(value).type === 'string') this.#node(value as AnyNode)
    else this.#part.tokens.push(typeof value === 'object' ? JSON.stringify(value) : String(value))
  }
}

/** A module's own statements, without the function that Vitest wraps them in. */
function statementsOf(program: AnyNode): AnyNode[] {
  const { body } = program as Extract<AnyNode, { type: 'Program' }>
  const wrapper: AnyNode | undefined = Object(body.at(-1)).expression
  const isWrapped = isFunction(wrapper) && nameOf(wrapper.params[0]) === '__vite_ssr_exports__'
  return isWrapped ? Object(wrapper.body).body[0].body : body
}

/** A script that does not parse is one token, which may use anything. */
export function outlineOf(text: string): Part {
  const program = parseScript(text) ?? parseModule(text)
  return program ? new Outliner().outline(statementsOf(program)) : { tokens: [text], uses: new Set(['export:*']) }
}
