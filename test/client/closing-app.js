// An app that closes its connection with work still under way, and never calls process.exit().
import { connect, defineJob } from 'fdb-quick'

const [url, namespace] = process.argv.slice(2)
const quick = await connect(url, { namespace })
const acme = quick.tenant('acme')

acme
  .queue('idle')
  .dequeue({ wait: '1h' })
  .catch(({ code }) => console.log(code))
// A few round trips, so that the dequeue has begun to wait.
for (let trip = 0; trip < 5; trip++) await acme.queue('idle').counts()

void acme.enqueue(defineJob('mail'), 0)
void acme.queue('inbox').enqueue(0)
await quick.close()
