use serde_json::{Value, json};

use crate::support::eventually;
use crate::support::server::{Database, Server};
use crate::support::shared::{number, with};
use crate::{endless, movies};

crate::on_both_databases!(
    a_job_gives_the_direct_answer_and_outlives_a_restart,
    #[ignore = "waits in real time"]
    another_replica_takes_a_job_up_and_it_can_be_cancelled
);

const RUNNING: &str = r#"overbrim_requests_in_hand{priority="job"}"#;

fn submit(server: &Server, route: &str, request: &Value) -> String {
    let reply = server.client().with("Prefer", "respond-async").post(route, request);
    reply.json(202);
    reply.header("location").unwrap().into()
}

fn once(server: &Server, job: &str, status: &str) -> Value {
    eventually(|| Some(server.client().get(job).json(200)).filter(|job| job["status"] == status))
}

fn a_job_gives_the_direct_answer_and_outlives_a_restart(database: &Database) {
    let server = database.serve(&[]);
    let request = with(&movies(), json!({"sweep": "count", "values": [38, 40], "deadline": 60}));
    let [job, bad] =
        [&request, &with(&request, json!({"vary": 7}))].map(|request| submit(&server, "/curve", request));
    assert_eq!(once(&server, &bad, "failed")["error"]["field"], "vary");
    let done = once(&server, &job, "succeeded");
    assert_eq!(done["result"]["points"], server.client().post("/curve", &request).json(200)["points"]);
    assert!(done["progress"] == 1.0 && number(&done["expires_at"]) >= number(&done["created_at"]) + 86_400.0);
    server.stop();
    let server = database.serve(&["--keep-jobs", "1ms"]);
    assert_eq!(server.client().get(&job).json(200), done);
    assert!(
        server
            .client()
            .get(&format!("{job}?format=csv"))
            .text
            .starts_with("count,estimate,low,high,upper_bound,stopped\r\n38,")
    );
    let brief = submit(&server, "/estimate", &movies());
    eventually(|| (server.client().get(&brief).status == 404).then_some(()));
}

fn another_replica_takes_a_job_up_and_it_can_be_cancelled(database: &Database) {
    let first = database.serve(&["--threads", "1"]);
    let job = submit(&first, "/estimate", &endless());
    once(&first, &job, "running");
    drop(first);
    let second = database.serve(&["--threads", "1"]);
    eventually(|| (second.metric(RUNNING) == 1.0).then_some(()));
    assert_eq!(second.client().delete(&job).json(200)["status"], "cancelled");
    eventually(|| (second.metric(RUNNING) == 0.0).then_some(()));
    assert!(once(&second, &job, "cancelled")["result"].is_null());
}
