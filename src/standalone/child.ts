// The entry of a fresh process for a file that is run on its own. The runtime loads the file as it did the first time.
import { pathToFileURL } from 'node:url'
import { limitLoading } from '../engine/limits/time-limit.ts'
import { serve, useCollected } from '../process/child.ts'

serve<{ args: string[] }>((request) =>
  useCollected(request, async () => {
    const { file, settings } = request.program
    process.argv.splice(1, Number.POSITIVE_INFINITY, file, ...settings.args)
    await limitLoading('Loading the file', () => import(pathToFileURL(file).href))
  }),
)
