import { accessSync, constants, existsSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import stubbornFs from 'stubborn-fs'
import { UsageError } from '../errors/usage-error.ts'
import { realPath } from './paths.ts'

/** A device or pipe, such as /dev/stdout, is written in place: renaming would replace it. */
const isDevice = (path: string) => existsSync(path) && !statSync(path).isFile()

const beside = (path: string) => join(dirname(path), `.${basename(path).slice(0, 100)}.${process.pid}.tmp`)

function explained(path: string, action: () => void): void {
  try {
    action()
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${(error as Error).message.replace(/, \w+ '.*$/, '')}.`)
  }
}

/** Finds out now, rather than after the measuring, whether {@link writeAtomically} will work. */
export const checkWritable = (path: string): void =>
  explained(path, () => {
    if (existsSync(path) && statSync(path).isDirectory()) throw new Error('it is a folder')
    if (existsSync(path)) accessSync(path, constants.W_OK)
    if (isDevice(path)) return
    let folder = dirname(realPath(path))
    while (!existsSync(folder)) folder = dirname(folder)
    const probe = beside(join(folder, 'probe'))
    writeFileSync(probe, '')
    rmSync(probe)
  })

/** Windows refuses to replace a file while another program, such as a virus scanner, has it open. */
const rename = stubbornFs.retry.renameSync({ timeout: 1000 })

/** Readers see the old file or the whole new one. Synchronous, so that it also works while the process exits. */
export const writeAtomically = (path: string, text: string): void =>
  explained(path, () => {
    if (isDevice(path)) return writeFileSync(path, text)
    const target = realPath(path)
    const draft = beside(target)
    mkdirSync(dirname(target), { recursive: true })
    try {
      writeFileSync(draft, text)
      rename(draft, target)
    } finally {
      rmSync(draft, { force: true })
    }
  })
