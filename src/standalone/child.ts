// The entry point of a fork for a file that is run on its own. The runtime loads the file as it did in the parent.
import { pathToFileURL } from 'node:url'
import { serve, serveCollected } from '../forks/child.ts'
import { limitLoading } from '../timing/limits/time-limit.ts'

serve<{ args: string[] }>((request) =>
  serveCollected(request, async () => {
    const { file, settings } = request.program
    process.argv.splice(1, Number.POSITIVE_INFINITY, file, ...settings.args)
    await limitLoading('Loading the file', () => import(pathToFileURL(file).href))
  }),
)
