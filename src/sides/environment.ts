import { delimiter } from 'node:path'
import { isAbsolute, normalize } from 'pathe'
import { inSide, type SidePlan } from './side.ts'

/** Where a shell or a package manager says that the project is. */
const PLACES = ['PWD', 'INIT_CWD', 'PROJECT_CWD', 'NODE_PATH', 'npm_package_json', 'npm_config_local_prefix']

/** An environment whose paths to the project lead to the side's copy. */
export function environmentIn(side: SidePlan, env: SidePlan['env']): SidePlan['env'] {
  const moved = (paths: string) =>
    paths
      .split(delimiter)
      .map((path) => (isAbsolute(path) ? inSide(side, normalize(path)) : path))
      .join(delimiter)
  return { ...env, ...Object.fromEntries(PLACES.flatMap((name) => (env[name] ? [[name, moved(env[name])]] : []))) }
}
