type Level = 'project' | 'deployment' | 'work_pool' | 'schedule' | 'concurrency_limit';

const IN_DEPLOYMENT = 'in an entry of "deployments", beside its "entrypoint"';

const HOMES: [keys: string, home: string][] = [
  ['deployments automations definitions prefect-version', 'at the top level of the file'],
  ['job_variables work_queue_name', 'under a deployment\'s "work_pool"'],
  ['work_queue queue', 'under a deployment\'s "work_pool", as "work_queue_name"'],
  ['work_pool_name pool', 'under a deployment\'s "work_pool", as "name"'],
  ['infra_overrides', 'under a deployment\'s "work_pool", as "job_variables"'],
  ['env image working_dir', 'under "job_variables" in a deployment\'s "work_pool"'],
  [
    'cron interval rrule timezone anchor_date day_or active slug catch_up_seconds',
    'in an entry of a deployment\'s "schedules"',
  ],
  ['collision_strategy limit', 'under a deployment\'s "concurrency_limit"'],
  [
    'match match_related expect after for_each posture threshold within collect schedule_after',
    'in an entry of a deployment\'s "triggers"',
  ],
  ['trigger actions', 'in an entry of "automations", at the top level of the file'],
  ['retries retry_delay_seconds timeout_seconds log_prints flow_run_name', "among the flow's options, in its code"],
  ['pull_steps', `${IN_DEPLOYMENT}, as "pull"`],
  ['entrypoint flow_name tags description version version_type parameters enforce_parameter_schema', IN_DEPLOYMENT],
  [
    'schedule schedules triggers paused concurrency_limit concurrency rate_limit work_pool task_queue build push pull',
    IN_DEPLOYMENT,
  ],
];

/** Says where a key belongs that has no meaning at `level`. */
export const homeOfKey =
  (level: Level) =>
  (key: string): string | undefined => {
    if (key === 'name' && level === 'schedule') return 'here as "slug"';
    if (/^prefect\w*\./.test(key)) return 'in a list under "build", "push" or "pull"';
    return HOMES.find(([keys]) => keys.split(' ').includes(key))?.[1];
  };
