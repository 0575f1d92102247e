use serde_json::json;

use crate::support::server::Database;

crate::on_both_databases!(a_name_keeps_its_content, a_long_trace_comes_back_equal_on_another_replica);

fn a_name_keeps_its_content(database: &Database) {
    let server = database.serve(&["--no-examples"]);
    let client = &mut server.client();
    let path = "/traces/a%20%27b%27%3B--%C3%A9";
    assert_eq!(client.put(&format!("{path}?slot=40ms"), "1\n2\n").problem(422), "invalid_trace unit");
    assert_eq!(
        client.put(&format!("{path}?unit=bit&slot=1s&colum=2"), "1\n2\n").problem(422),
        "invalid_request colum"
    );
    assert!(
        client.put(&format!("{path}?unit=bit&slot=1s"), "1\n-2\n").json(422)["detail"]
            .as_str()
            .unwrap()
            .starts_with("line 2")
    );
    assert_eq!(client.get("/traces").json(200), json!({"traces": []}));
    let trace = client.put(&format!("{path}?unit=byte&frame_rate=25"), "1\n3\n").json(201);
    assert_eq!(
        json!([trace["name"], trace["total_bits"], trace["mean_rate"], trace["peak_rate"]]),
        json!(["a 'b';--é", 32, 400.0, 600.0])
    );
    client.put(&format!("{path}?unit=bit&slot=40ms"), "[8, 24]").json(200);
    assert_eq!(client.put(&format!("{path}?unit=bit&slot=40ms"), "1\n3\n").problem(409), "conflict name");
    assert_eq!(client.get(path).json(200), trace);
    assert_eq!(
        [client.delete(path).status, client.delete(path).status, client.get("/traces/%00").status],
        [204, 404, 404]
    );
}

fn a_long_trace_comes_back_equal_on_another_replica(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    let [mut first, mut second] = replicas.each_ref().map(|replica| replica.client());
    let row = |index: u64| {
        format!(
            "{:.6} {}\n",
            (index * index) as f64 / 1e7,
            if index == 77_777 { 900_000 } else { 64 + index % 1400 }
        )
    };
    let trace = first.put("/traces/long?unit=byte", (0..150_000).map(row).collect::<String>()).json(201);
    assert_eq!(trace["kind"], "packets");
    let exported = second.get("/traces/long/export").text;
    second.put("/traces/long", exported).json(200);
    let series = second.get("/traces/long/series?points=50").json(200);
    let points = series["points"].as_array().unwrap();
    assert!(points.len() <= 50 && points.iter().any(|point| point["max"] == trace["peak_rate"]));

    let question = json!({"sources": [{"trace": "long", "slot": 1}], "capacity": 50, "buffer": 0});
    assert_eq!(second.post("/estimate", &question).json(200)["estimate"], 1.0);
    first.delete("/traces/long").json(204);
    first.put("/traces/long?unit=bit&slot=1s", "1\n2\n").json(201);
    assert_eq!(second.post("/estimate", &question).json(200)["estimate"], 0.0);
}
