//! Tests of the readers on small texts.

use nines_common::number::Rational;

use super::*;

fn read(text: &str) -> Result<Topology> {
    topology(
        &Source::from_text("test", text),
        Kind::Routed,
        ReadOptions::default(),
    )
}

#[test]
fn every_format_is_told_from_its_content() {
    let both_ways = [
        "<graphml><graph><node id='a'/><node id='b'/>\
         <edge source='a' target='b'/></graph></graphml>",
        "graph [ node [ id 0 label \"a\" ] node [ id 1 label \"b\" ] edge [ source 0 target 1 ] ]",
        r#"{"nodes": ["a", "b"], "links": [{"source": "a", "target": "b"}]}"#,
        "NODES (\na\nb\n)\nLINKS (\nl (a b)\n)\n",
        "from,to\na,b\n",
        "a b\n",
    ];
    let one_way = [
        "NODES 2\na 0 0\nb 1 1\nEDGES 1\ne 0 1 1 1 1\n",
        "link,q_num\n\"(a, b)\",8\n",
    ];
    for (texts, links) in [(&both_ways[..], 2), (&one_way[..], 1)] {
        for text in texts {
            let topology = read(text).unwrap();
            assert_eq!(topology.nodes, ["a", "b"], "{text}");
            assert_eq!(topology.links().len(), links, "{text}");
        }
    }
}

#[test]
fn commas_inside_rocketfuels_names_do_not_split_them() {
    let topology = read("a,+x b,+y 2\nb,+y a,+x 3\n").unwrap();
    assert_eq!(topology.nodes, ["a,+x", "b,+y"]);
    assert_eq!(topology.edges[1].weight, Some(Rational::from(3u32)));
}

#[test]
fn a_list_with_weights_must_give_each_link_both_ways() {
    let refusal = read("a b 2\nb c 3\n").unwrap_err();
    assert!(refusal.to_string().contains("DirectionInDoubt"));
}

#[test]
fn two_keys_for_one_field_must_agree() {
    let with_cost = |cost: u32| {
        read(&format!(
            "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 weight 1 cost {cost} ] ]"
        ))
    };
    assert!(with_cost(1).is_ok());
    assert!(with_cost(2).unwrap_err().to_string().contains("disagree"));
}

#[test]
fn an_unknown_header_does_not_become_a_link() {
    let refusal = read("here,there\na,b\nb,c\n").unwrap_err();
    assert!(refusal.to_string().contains("may be headings"));
}
