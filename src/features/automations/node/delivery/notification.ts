import type { NotificationAction } from '../../actions/types.js';
import { renderText } from '../../triggers/template.js';
import { discordRequest, type Message, slackRequest, teamsRequest } from './chat.js';
import type { Delivery } from './delivery.js';
import { sendEmail } from './email.js';
import { addressOf, sendRequest } from './http.js';

/** By the type of their block, which is Prefect's. */
const CHAT_SERVICES = new Map([
  ['slack-webhook', slackRequest],
  ['discord-webhook', discordRequest],
  ['ms-teams-webhook', teamsRequest],
]);

export const NOTIFICATION_BLOCKS = [...CHAT_SERVICES.keys(), 'smtp'];

const SUBJECT =
  '{% if flow and flow_run.state is defined and events | length == 1 %}' +
  'Flow run {{ flow.name }}/{{ flow_run.name }}: {{ flow_run.state.name }}' +
  '{% else %}{{ automation.name }}: {{ firing.reason }}{% endif %}';

const BODY =
  '{% for each in events[-10:] %}{{ each.resource.name | default(each.resource.id) }}: ' +
  "{{ each.resource['prefect.state-message'] | default(each.event, true) ~ '\\n' }}{% endfor %}" +
  "{{ flow_run | ui_url if flow_run else '' }}";

function footerOf({ firingId, folded }: Delivery): string {
  if (folded === 0) return `Firing ${firingId}`;
  return `Firing ${firingId}, and ${folded} more that the rate limit folded into this message`;
}

export async function sendNotification(action: NotificationAction, delivery: Delivery): Promise<void> {
  const message: Message = {
    subject: action.subject ?? SUBJECT,
    body: action.body ?? BODY,
    render: (template) => renderText(template, delivery.variables),
    footer: footerOf(delivery),
    runUrl: delivery.runUrl,
  };
  const toRequest = CHAT_SERVICES.get(action.block.split('/')[0]!);
  await (toRequest ? sendRequest(toRequest(addressOf(delivery), message), delivery) : sendEmail(message, delivery));
}
