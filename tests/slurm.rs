//! The manual's recipe for Slurm runs on a real cluster of one node.
//!
//! It needs root, `ip`, and Debian's `slurmctld`, `slurmd`, `slurm-client` and `munge`. So it is ignored unless asked
//! for with `--ignored`. It touches no cluster that the machine may belong to.

use std::process::Command;

use crate::common::manual::Page;
use crate::common::{Folder, files, path_with_program};

const SHARDS: usize = 4;

/// A prefix that runs a command in network, host name and process namespaces of its own. The namespace's first process
/// ends with the script, after five minutes, or when the test dies. The kernel then kills the others, so no daemon is
/// left.
const ISOLATED: &str = "setpriv --pdeathsig KILL unshare --net --uts --pid --fork --kill-child --mount-proc timeout 300";

/// Starts the cluster, runs `recipe.sh`, and waits for its jobs.
const CLUSTER: &str = r#"
hostname localhost
ip link set lo up
# Slurm resolves addresses with AI_ADDRCONFIG, which finds none while 127.0.0.1 is the only one.
ip address add 127.0.0.2/8 dev lo

mkdir cluster
cluster=$PWD/cluster
trap 'tail -n 20 "$cluster"/*.log slurm-*.out' EXIT
# Without a config, Slurm's commands would look for a controller by DNS.
export SLURM_CONF=$cluster/slurm.conf
cat > "$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$cluster/munge.socket
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool
SlurmctldPidFile=$cluster/slurmctld.pid
SlurmdPidFile=$cluster/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$cluster/jobs.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
# A processor for each shard and one to spare, so that only its dependency holds the merge back.
NodeName=localhost NodeAddr=127.0.0.1 CPUs=5
PartitionName=all Nodes=localhost Default=YES
END

mungekey --create --keyfile "$cluster/munge.key"
munged --force --key-file "$cluster/munge.key" --socket "$cluster/munge.socket" \
    --pid-file "$cluster/munge.pid" --seed-file "$cluster/munge.seed" --log-file "$cluster/munge.log"
slurmctld -D > "$cluster/slurmctld.log" 2>&1 &
slurmd -D > "$cluster/slurmd.log" 2>&1 &
until [ "$(sinfo --noheader --format %t)" = idle ]; do
    kill -0 %1
    kill -0 %2
    sleep 0.2
done

bash -e recipe.sh
while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done
"#;

/// A wrapper that adds the cluster's name to a job's id, as `sbatch` does only where there are several clusters.
const NAMING_THE_CLUSTER: &str =
    r#"sbatch() { command sbatch "$@" | sed -E 's/^[0-9]+$/&;test/'; }"#;

/// The value of a key in a line of Slurm's log of finished jobs.
fn field<'a>(job: &'a str, key: &str) -> Option<&'a str> {
    job.split(' ')
        .find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))
}

fn assert_recipe_gives_a_single_runs_report(prelude: &str) {
    let page = Page::read("docs/clusters.md");
    let blocks = page.blocks();
    let recipe = blocks.iter().find(|block| block.code.contains("sbatch"));
    let folder = Folder::new();
    folder.write("recipe.sh", format!("{prelude}\n{}", recipe.unwrap().code));

    let mut isolated = ISOLATED.split(' ');
    let output = Command::new(isolated.next().unwrap())
        .args(isolated)
        .args(["bash", "-ec", CLUSTER])
        .env_clear()
        .env("PATH", format!("{}:/usr/sbin", path_with_program()))
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );

    // The merge would make up for shards that failed or came late, so the report alone proves too little.
    let log = folder.read("cluster/jobs.log");
    let jobs: Vec<&str> = log.lines().collect();
    assert_eq!(jobs.len(), SHARDS + 1, "{log}");
    let (shards, merge) = (&jobs[..SHARDS], jobs[SHARDS]);
    assert_eq!(field(merge, "JobState"), Some("COMPLETED"), "{log}");
    for shard in shards {
        assert_eq!(field(shard, "JobState"), Some("COMPLETED"), "{log}");
        assert!(field(shard, "ArrayTaskId").is_some(), "{log}");
        let ended = field(shard, "EndTime").unwrap();
        assert!(ended <= field(merge, "StartTime").unwrap(), "{log}");
    }

    folder.json("run experiments/arithmetic.toml -o single");
    let report = files(&folder.path("sweep"));
    assert!(report.contains_key("index.html"));
    assert!(report == files(&folder.path("single")));
}

#[test]
#[ignore = "needs root and Slurm"]
fn the_recipe_gives_the_report_of_a_single_run() {
    assert_recipe_gives_a_single_runs_report("");
}

#[test]
#[ignore = "needs root and Slurm"]
fn the_recipe_works_where_sbatch_names_the_cluster() {
    assert_recipe_gives_a_single_runs_report(NAMING_THE_CLUSTER);
}
