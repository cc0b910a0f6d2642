// Parses a script for what V8's log lacks: each function's range, and a description of anonymous ones.
import type { AnyNode } from 'acorn'
import { isFunction, parseScriptOrModule, walkSyntax } from '../forks/modules/syntax.ts'

export interface ScriptFunction {
  start: number
  end: number
  /** Only for a function that has no name, and is passed to another or returned by one. */
  role: string | undefined
}

function nameOf(node: AnyNode | null | undefined): string | undefined {
  if (node?.type === 'Identifier' || node?.type === 'PrivateIdentifier') return node.name
  if (node?.type === 'MemberExpression') return node.computed ? undefined : nameOf(node.property)
  // Vite calls an import as `(0, module.name)()`.
  return node?.type === 'SequenceExpression' ? nameOf(node.expressions.at(-1)) : undefined
}

/** Outer functions come before those inside them. */
export function functionsIn(text: string): ScriptFunction[] {
  const program = parseScriptOrModule(text)
  const found: ScriptFunction[] = []
  const enclosingName = new Map<AnyNode | undefined, string | undefined>()
  if (!program) return found
  walkSyntax(program, (node, parent) => {
    const around = enclosingName.get(parent)
    const { id, key, left, callee } = Object(parent)
    const name = isFunction(node) ? nameOf(node.id ?? (isFunction(parent) ? null : (id ?? key ?? left))) : undefined
    enclosingName.set(node, name ?? around)
    if (!isFunction(node)) return
    const receiver = name ? undefined : nameOf(callee)
    const asCallback = receiver && `callback of \`${receiver}\`${around ? ` in \`${around}\`` : ''}`
    const isReturned = !name && around && (parent?.type === 'ReturnStatement' || Object(parent).body === node)
    found.push({
      start: node.start,
      end: node.end,
      role: isReturned ? `function returned by \`${around}\`` : asCallback,
    })
  })
  return found
}
