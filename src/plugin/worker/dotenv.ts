// Vitest has put today's .env files into the environment. A side is to have its own.
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { join } from 'pathe'
import { textOf } from '../../files/paths.ts'
import { borrow, isBorrowed, isListed } from '../../sides/borrow.ts'
import { inSide, type Side } from '../../sides/side.ts'
import type { WorkerSettings } from './settings.ts'

type Env = Side['env']

/** An environment with some variables set, and those that are undefined in `changes` taken out. */
export const withChanges = (env: unknown, changes: Env): Env =>
  Object.fromEntries(Object.entries({ ...(env as Env), ...changes }).filter(([, value]) => value !== undefined))

/** How the side's variables differ from those in `env`, and which files of its own they come from. */
export async function dotenvIn(
  side: Side,
  settings: WorkerSettings,
  env: Env,
): Promise<{ changes: Env; envFiles: string[] }> {
  const { folder, mode, prefixes } = settings.dotenv
  const files = folder
    ? ['', '.local', `.${mode}`, `.${mode}.local`].map((ending) => join(folder, `.env${ending}`))
    : []
  for (const file of files) if (!isListed(side, file)) borrow(side, file)
  const envFiles = files.map((file) => inSide(side, file)).filter((copy) => existsSync(copy) && !isBorrowed(side, copy))
  if (!folder || files.every((file) => textOf(file) === textOf(inSide(side, file)))) return { changes: {}, envFiles }

  const vite: typeof import('vite') = await import(
    pathToFileURL(createRequire(settings.vitest.manifest).resolve('vite')).href
  )
  const shell = (settings.comparing?.snapshot ?? settings.history?.snapshot)?.env ?? {}
  const [working, own] = [folder, inSide(side, folder)].map((from) => {
    // The process's own variables overrule the files'.
    const real = process.env
    process.env = { ...shell }
    try {
      return vite.loadEnv(mode, from, '')
    } finally {
      process.env = real
    }
  }) as [Env, Env]
  // A config may load the variables that have no prefix too.
  const isPrefixed = (name: string) => prefixes.some((prefix) => name.startsWith(prefix))
  const loadsAll = Object.keys(working).some(
    (name) => !isPrefixed(name) && !(name in shell) && env[name] === working[name],
  )
  const names = Object.keys({ ...working, ...own }).filter(
    (name) => env[name] === working[name] && (loadsAll || isPrefixed(name)),
  )
  return { changes: Object.fromEntries(names.map((name) => [name, own[name]])), envFiles }
}
