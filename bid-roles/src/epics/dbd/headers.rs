//! The C headers of menus and record types.

use bid_core::graph::text::lossy;
use bid_core::make::Result;

use super::Statement;

const FIELD_TYPES: [(&str, &str); 16] = [
    ("DBF_CHAR", "epicsInt8"),
    ("DBF_UCHAR", "epicsUInt8"),
    ("DBF_SHORT", "epicsInt16"),
    ("DBF_USHORT", "epicsUInt16"),
    ("DBF_LONG", "epicsInt32"),
    ("DBF_ULONG", "epicsUInt32"),
    ("DBF_INT64", "epicsInt64"),
    ("DBF_UINT64", "epicsUInt64"),
    ("DBF_FLOAT", "epicsFloat32"),
    ("DBF_DOUBLE", "epicsFloat64"),
    ("DBF_ENUM", "epicsEnum16"),
    ("DBF_MENU", "epicsEnum16"),
    ("DBF_DEVICE", "epicsEnum16"),
    ("DBF_INLINK", "DBLINK"),
    ("DBF_OUTLINK", "DBLINK"),
    ("DBF_FWDLINK", "DBLINK"),
];

/// A field that would be spelt as one of these keeps its capitals. Names have four letters at most
/// in old bases, but any length in new ones.
const RESERVED: &str = "and and_eq asm auto bitand bitor bool break case catch char class compl \
    const const_cast continue default delete do double dynamic_cast else enum explicit export \
    extern false float for friend goto if inline int long mutable namespace new not not_eq \
    operator or or_eq private protected public register reinterpret_cast return short signed \
    sizeof static static_cast struct switch template this throw true try typedef typeid typename \
    union unsigned using virtual void volatile wchar_t while xor xor_eq addpath alias breaktable \
    choice device driver field function grecord include info menu path record recordtype \
    registrar variable";

/// What the common fields need, for a base whose `dbCommon.dbd` does not say.
const COMMON_HEADERS: [&str; 3] = ["epicsTypes.h", "ellLib.h", "link.h"];

/// The header for the menus and record types of one file. `exports` is false for base 3.13.
pub fn text(stem: &str, statements: &[Statement], exports: bool) -> Result<String> {
    let guard = stem.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let mut text =
        format!("/* Written by bid. */\n#ifndef INC_{guard}_H\n#define INC_{guard}_H\n\n");
    for statement in statements.iter().filter(|it| it.is("menu")) {
        text += &menu(statement)?;
    }
    for statement in statements {
        if statement.is("recordtype") && statement.inner("field").next().is_some() {
            text += &record(statement, exports)?;
        }
    }
    Ok(text + "#endif\n")
}

fn comment(text: &[u8]) -> String {
    format!(
        "/* {} */",
        lossy(text).replace("*/", "* /").replace("/*", "/ *")
    )
}

fn menu(menu: &Statement) -> Result<String> {
    let (name, mut choices) = (menu.name(0)?, Vec::new());
    for choice in menu.inner("choice") {
        choices.push(format!(
            "    {} {}",
            choice.name(0)?,
            comment(choice.argument(1))
        ));
    }
    if choices.is_empty() {
        return Err(menu.error(format!("the menu {name} has no choice")));
    }
    let (count, choices) = (choices.len(), choices.join(",\n"));
    Ok(format!(
        "#ifndef {name}_NUM_CHOICES\n#define {name}_NUM_CHOICES {count}\n\
         typedef enum {{\n{choices}\n}} {name};\n#endif\n\n"
    ))
}

fn member_name(field: &str) -> String {
    let lower = field.to_ascii_lowercase();
    let is_reserved = RESERVED.split(' ').any(|word| word == lower);
    if is_reserved { field.to_owned() } else { lower }
}

fn member(field: &Statement) -> Result<String> {
    let (name, kind) = (field.name(0)?, lossy(field.argument(1)));
    let attribute = |keyword: &str| {
        let value = field.inner(keyword).next().map(|it| lossy(it.argument(0)));
        value.ok_or_else(|| field.error(format!("the {kind} field {name} needs {keyword}()")))
    };
    let declaration = match FIELD_TYPES.iter().find(|known| known.0 == kind) {
        Some((_, c_type)) => format!("{c_type} {}", member_name(&name)),
        None if kind == "DBF_STRING" => {
            format!("char {}[{}]", member_name(&name), attribute("size")?)
        }
        None if kind == "DBF_NOACCESS" => attribute("extra")?,
        None => return Err(field.error(format!("unknown field type \"{kind}\""))),
    };
    let prompt = attribute("prompt").unwrap_or(name);
    Ok(format!(
        "    {declaration}; {}\n",
        comment(prompt.as_bytes())
    ))
}

fn record(record: &Statement, exports: bool) -> Result<String> {
    let name = record.name(0)? + "Record";
    let code = record.inner("%").map(|line| lossy(line.argument(0)) + "\n");
    let mut code: String = code.collect();
    if !code.contains("link.h") {
        let includes = COMMON_HEADERS.map(|name| format!("#include \"{name}\"\n"));
        code.insert_str(0, &includes.concat());
    }
    let (mut members, mut indexes, mut layout) = (String::new(), Vec::new(), String::new());
    for (index, field) in record.inner("field").enumerate() {
        let field_name = field.name(0)?;
        let member_name = member_name(&field_name);
        members += &member(field)?;
        indexes.push(format!("    {name}{field_name} = {index}"));
        layout += &format!(
            "    type->papFldDes[{index}]->size = sizeof(record->{member_name});\n    \
             type->papFldDes[{index}]->offset = (unsigned short)offsetof({name}, {member_name});\n"
        );
    }
    let (count, indexes, short) = (indexes.len(), indexes.join(",\n"), record.name(0)?);
    let (storage, include, export) = match exports {
        true => (
            "static ",
            "#include <epicsExport.h>\n",
            format!("epicsExportRegistrar({name}SizeOffset);\n"),
        ),
        false => ("", "", String::new()),
    };
    Ok(format!(
        r#"{code}
typedef struct {name} {{
{members}}} {name};

typedef enum {{
{indexes}
}} {short}FieldIndex;

#ifdef GEN_SIZE_OFFSET
#include <stddef.h>
#include <cantProceed.h>
{include}#ifdef __cplusplus
extern "C" {{
#endif
{storage}int {name}SizeOffset(dbRecordType *type)
{{
    {name} *record = 0;
    if (type->no_fields != {count})
        cantProceed("{name} was compiled with {count} fields, but its DBD has another number\n");
{layout}    type->rec_size = sizeof(*record);
    return 0;
}}
{export}#ifdef __cplusplus
}}
#endif
#endif

"#
    ))
}
