//! Startup scripts: macros, local variables, arithmetic and the scripts that they run.

use crate::site::{RELEASE, Site};

#[track_caller]
fn check_values(cases: &[(&str, &str)]) {
    let script: String = cases
        .iter()
        .map(|(value, _)| format!("x={value}\n#$(x)\n"))
        .collect();
    let output = Site::bare().translate(&script).ok().output;
    let expected: Vec<String> = cases
        .iter()
        .map(|(_, result)| format!("#{result}"))
        .collect();
    assert_eq!(output.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn expressions_in_a_value_become_their_results() {
    check_values(&[
        ("Buy 4 + 2*3 eggs", "Buy 10 eggs"),
        ("\"Buy 4 + 2*3 eggs\"", "Buy 4 + 2*3 eggs"),
        ("Buy 4 + 2*3eggs", "Buy 4 + 2*3eggs"),
        ("Buy(4 + 2*3)eggs", "Buy10eggs"),
        ("\"Buy(4 + 2*3)eggs\"", "Buy(4 + 2*3)eggs"),
        ("010", "8"),
        ("%0o4+4,%0x4*4,%04d4**4", "10,10,0256"),
        ("7?,7?2:3,7?:5", "1,2,7"),
        ("0?,0?2:3,0?:5", "0,3,5"),
    ]);
}

#[test]
fn every_operator_and_format_works_and_no_input_stops_them() {
    let brackets = "(".repeat(5000);
    check_values(&[
        ("9-4,9/4,9%4,1<<4,-16>>2,-1>>>60", "5,2,1,16,-4,15"),
        ("1<2,2<=1,3>2,2>=2,1==2,1!=2,1<=>5", "1,0,1,1,0,1,-1"),
        ("6&3,6|3,6^3,2&&0,2||0,~0,!5", "2,7,5,0,1,-1,0"),
        (
            "%+d5,%-3d5,%#X255,%3i-1,%c65,%u1,ch(%02x10)",
            "+5,5  ,0XFF, -1,A,1,ch0a",
        ),
        (
            "1/0,1%0,2**999,1<<99,0x7fffffffffffffff+1",
            "0,0,0,34359738368,-9223372036854775808",
        ),
        (
            " 127.0.0.1 010:ai 50% \"%x\"10",
            " 127.0.0.1 010:ai 50% %x10",
        ),
        (&brackets, &brackets),
    ]);
}

#[test]
fn macros_are_put_in_before_the_arithmetic() {
    let site = Site::bare();
    site.write("sum.cmd", "x=5*$(MACRO)\ny=5*($(MACRO))\nshow $(x) ${y}");
    let script = "runScript \"sum.cmd\", \"MACRO=1+2\"\nrunScript sum.cmd 'MACRO=\"(1+2)\"'\nshow $(x=unset) $(y)";
    assert_eq!(
        site.translate(script).ok().output,
        "show 7 15\nshow 15 15\nshow unset $(y)\n"
    );
}

#[test]
fn a_macro_beats_the_environment_which_beats_a_default() {
    let site = Site::bare();
    site.write(
        "st.cmd",
        "epicsEnvSet B env\nshow $(A=no) $(B=no) $(C=$(B)) $($(N)) $(T,B=inner) '$(A)' $(IOC)",
    );
    let output = site.output("A=env T='$(B)' bid iocsh st.cmd 'A=\"x, y\", N=B, IOC=$(IOC):1'");
    assert_eq!(
        output,
        "epicsEnvSet B env\nshow x, y env env env inner '$(A)' LAB:1"
    );
}

#[test]
fn scripts_are_sought_here_and_then_in_the_latest_module() {
    let site = Site::bare();
    for name in ["first", "module"] {
        site.installed(name, "1.0.0", "");
        for script in ["otherscript", "somescript"] {
            site.write(
                &format!("pool/{name}/1.0.0/{RELEASE}/{script}.cmd"),
                format!("ran {name} $(MACRO)"),
            );
        }
    }
    site.write("somescript.cmd", "ran local\nrequire first");
    let script = "require first\nrequire module\nrunScript \"otherscript.cmd\", \"MACRO=VALUE\"\n\
        runScript \"$(module_DIR)/somescript.cmd\", \"MACRO=2\"\nrunScript somescript.cmd\nran in $(MODULE)";
    let output = site.translate(script).ok().output;
    let runs: Vec<&str> = output
        .lines()
        .filter_map(|line| line.strip_prefix("ran "))
        .collect();
    assert_eq!(runs, ["module VALUE", "module 2", "local", "in module"]);
}

#[test]
fn included_scripts_are_followed_from_where_the_ioc_stands() {
    let site = Site::bare();
    site.write("sub/a.cmd", "in a $(N=0)\nexit\nnever");
    let run = site.translate("cd sub\n< a.cmd\niocshLoad a.cmd N=1\nexit\nnever");
    assert_eq!(run.ok().output, "cd sub\nin a 0\nin a 1\nexit\n");
}

#[test]
fn a_value_cannot_end_its_quotes_or_its_line() {
    let site = Site::bare();
    site.write("st.cmd", "x=$(V)\nsay \"$(x)\"\n# $(V)");
    let output = site.output("V=\"$(printf 'a\"\\nexit')\" bid iocsh st.cmd");
    assert_eq!(output, "say \"a\"\\\"\"\\nexit\"\n# a\"\\nexit");
}

#[test]
fn bad_scripts_are_told_with_their_line() {
    let site = Site::bare();
    for (script, message) in [
        ("\nsay \"open", "st.cmd:2: a quote is not closed"),
        (
            "runScript absent.cmd",
            "st.cmd:1: there is no script \"absent.cmd\"",
        ),
        (
            "runScript st.cmd",
            "st.cmd:1: scripts nest more than 64 deep",
        ),
        ("require", "st.cmd:1: \"\" is not the name of a module"),
        (
            "a='$(b)'\nb='$(a)'\n$(a)",
            "st.cmd:3: macros refer to each other",
        ),
        (
            &format!("x=ab\n{}", "x=$(x)$(x)\n".repeat(40)),
            "more than a megabyte",
        ),
    ] {
        site.translate(script).exits(2).says(message);
    }
}
