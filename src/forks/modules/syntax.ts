import { type AnyNode, parse } from 'acorn'
import { orUndefined } from '../../common/errors/attempt.ts'

export type FunctionNode = Extract<AnyNode, { params: unknown }>

export const isFunction = (node: AnyNode | null | undefined): node is FunctionNode => !!node && 'params' in node

/** Visits every node of an ESTree, parents first. */
export function walkSyntax(
  node: AnyNode,
  visit: (node: AnyNode, parent: AnyNode | undefined) => void,
  parent?: AnyNode,
): void {
  visit(node, parent)
  for (const value of Object.values(node)) {
    if (typeof value !== 'object' || value === null) continue
    for (const child of Array.isArray(value) ? value : [value]) {
      if (typeof child?.type === 'string') walkSyntax(child, visit, node)
    }
  }
}

function addTargets(pattern: AnyNode | null, names: Set<string>): void {
  if (pattern?.type === 'Identifier') names.add(pattern.name)
  else if (pattern?.type === 'ArrayPattern') for (const element of pattern.elements) addTargets(element, names)
  else if (pattern?.type === 'ObjectPattern') for (const property of pattern.properties) addTargets(property, names)
  else if (pattern?.type === 'Property') addTargets(pattern.value, names)
  else if (pattern?.type === 'AssignmentPattern') addTargets(pattern.left, names)
  else if (pattern?.type === 'RestElement') addTargets(pattern.argument, names)
}

/**
 * Every name that the code assigns to after declaring it, in any scope. Any other name is constant once the module has
 * run. Null if that is unknown: the code does not parse, or it calls `eval`.
 */
export function assignedNames(code: string): string[] | null {
  const names = new Set<string>()
  const program = parseScript(code)
  if (!program) return null
  walkSyntax(program, (node) => {
    if (node.type === 'UpdateExpression') addTargets(node.argument, names)
    else if (node.type === 'AssignmentExpression' || node.type === 'ForInStatement' || node.type === 'ForOfStatement')
      addTargets(node.left, names)
    else if (node.type === 'CallExpression' && node.callee.type === 'Identifier' && node.callee.name === 'eval')
      names.add('eval')
  })
  return names.has('eval') ? null : [...names]
}

const AS_SCRIPT = { ecmaVersion: 'latest', allowAwaitOutsideFunction: true, allowReturnOutsideFunction: true } as const
const AS_MODULE = { ecmaVersion: 'latest', sourceType: 'module' } as const

/** Undefined where the code does not parse. */
export const parseScript = (code: string): AnyNode | undefined => orUndefined(() => parse(code, AS_SCRIPT))

export const parseScriptOrModule = (code: string): AnyNode | undefined =>
  parseScript(code) ?? orUndefined(() => parse(code, AS_MODULE))
