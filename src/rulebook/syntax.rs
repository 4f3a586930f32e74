//! Parses an expression into a tree, before anything is known of its names.

use winnow::ascii::{float, multispace0};
use winnow::combinator::{alt, cut_err, delimited, eof, fail, not, opt, peek, terminated};
use winnow::error::{ContextError, ErrMode};
use winnow::stream::Location;
use winnow::token::{one_of, take_till, take_while};
use winnow::{LocatingSlice, Parser};

use super::expression::{Comparison, Operation};

pub const LONGEST: usize = 2000;
/// Of brackets, calls, `not` and minus signs.
pub const DEEPEST: usize = 32;
const TOO_DEEP: &str = "it nests more than 32 deep; move a part to [definitions]";

#[derive(Debug, Clone, PartialEq)]
pub struct Syntax {
    /// The byte at which it starts, or at which its operator stands.
    pub at: usize,
    pub form: Form,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Form {
    Number(f64),
    Text(String),
    /// In lower case, as is the name of a call.
    Name(String),
    Call(String, Vec<Syntax>),
    Negative(Box<Syntax>),
    Not(Box<Syntax>),
    All(Vec<Syntax>),
    Any(Vec<Syntax>),
    Arithmetic(Operation, Box<[Syntax; 2]>),
    Compare(Comparison, Box<[Syntax; 2]>),
}

/// What is wrong with an expression, and at which byte.
#[derive(Debug, Clone, PartialEq)]
pub struct Mistake {
    pub at: usize,
    pub what: String,
}

type Input<'a> = LocatingSlice<&'a str>;
type Failure = ErrMode<ContextError<&'static str>>;
type Parsed<T = Syntax> = Result<T, Failure>;

pub fn parse(text: &str) -> Result<Syntax, Mistake> {
    if text.chars().count() > LONGEST {
        let what = format!("it is longer than {LONGEST} characters; move a part to [definitions]");
        return Err(Mistake { at: 0, what });
    }
    let mut whole =
        delimited(multispace0, |input: &mut Input| any(input, 0), needs(eof, "an operator is missing"));
    whole.parse(Input::new(text)).map_err(|error| {
        let cause = error.inner().context().next().copied().unwrap_or("this cannot be read");
        let at = error.offset();
        Mistake { at, what: hint(&text[..at], &text[at..]).unwrap_or(cause).to_owned() }
    })
}

/// For the habits that people bring from other languages.
fn hint(before: &str, rest: &str) -> Option<&'static str> {
    Some(match rest.chars().next()? {
        '=' => "write `==`, `<=` or `>=` to compare",
        '&' => "write `and`",
        '|' => "write `or`",
        '!' if !rest.starts_with("!=") => "write `not`",
        '<' | '>' => "a comparison has two sides; join two of them with `and`",
        '‘' | '’' | '“' | '”' | '„' => "write plain quotes, as in 'text'",
        ',' if rest[1..].starts_with(|c: char| c.is_ascii_digit()) => "write a decimal point, as in 1.5",
        next if (next.is_alphabetic() || "%°".contains(next))
            && before.ends_with(|c: char| c.is_ascii_digit()) =>
        {
            "numbers have no unit here: they are in metres, seconds, degrees and volts"
        }
        _ => return None,
    })
}

fn needs<'a, T>(
    parser: impl Parser<Input<'a>, T, Failure>,
    otherwise: &'static str,
) -> impl Parser<Input<'a>, T, Failure> {
    cut_err(parser).context(otherwise)
}

fn token<'a, T>(parser: impl Parser<Input<'a>, T, Failure>) -> impl Parser<Input<'a>, T, Failure> {
    terminated(parser, multispace0)
}

fn word(input: &mut Input) -> Parsed<String> {
    let first = one_of(|c: char| c.is_alphabetic() || c == '_');
    let rest = take_while(0.., |c: char| c.is_alphanumeric() || "_.".contains(c));
    token((first, rest).take().map(str::to_lowercase)).parse_next(input)
}

fn takes_keyword(input: &mut Input, keyword: &str) -> Parsed<bool> {
    Ok(opt(word.verify(|found: &String| found == keyword)).parse_next(input)?.is_some())
}

fn takes(input: &mut Input, symbol: char) -> Parsed<bool> {
    Ok(opt(token(symbol)).parse_next(input)?.is_some())
}

fn deeper(input: &mut Input, depth: usize) -> Parsed<usize> {
    if depth < DEEPEST { Ok(depth + 1) } else { needs(fail, TOO_DEEP).parse_next(input) }
}

fn any(input: &mut Input, depth: usize) -> Parsed {
    joined(input, "or", Form::Any, |input| joined(input, "and", Form::All, |input| negation(input, depth)))
}

fn joined(
    input: &mut Input,
    keyword: &str,
    form: fn(Vec<Syntax>) -> Form,
    part: impl Fn(&mut Input) -> Parsed,
) -> Parsed {
    let first = part(input)?;
    let mut rest = Vec::new();
    while takes_keyword(input, keyword)? {
        rest.push(part(input)?);
    }
    if rest.is_empty() {
        return Ok(first);
    }
    let at = first.at;
    rest.insert(0, first);
    Ok(Syntax { at, form: form(rest) })
}

fn negation(input: &mut Input, depth: usize) -> Parsed {
    let at = input.current_token_start();
    if takes_keyword(input, "not")? {
        let depth = deeper(input, depth)?;
        return Ok(Syntax { at, form: Form::Not(negation(input, depth)?.into()) });
    }
    let left = sum(input, depth)?;
    let at = input.current_token_start();
    let comparisons = alt((
        "==".value(Comparison::Equal),
        "!=".value(Comparison::Unequal),
        "<=".value(Comparison::AtMost),
        ">=".value(Comparison::AtLeast),
        "<".value(Comparison::Less),
        ">".value(Comparison::Greater),
    ));
    Ok(match opt(token(comparisons)).parse_next(input)? {
        Some(comparison) => Syntax { at, form: Form::Compare(comparison, [left, sum(input, depth)?].into()) },
        None => left,
    })
}

fn sum(input: &mut Input, depth: usize) -> Parsed {
    let product = |input: &mut Input| {
        chained(input, [('*', Operation::Multiply), ('/', Operation::Divide)], |input| value(input, depth))
    };
    chained(input, [('+', Operation::Add), ('-', Operation::Subtract)], product)
}

fn chained(
    input: &mut Input,
    operators: [(char, Operation); 2],
    part: impl Fn(&mut Input) -> Parsed,
) -> Parsed {
    let mut left = part(input)?;
    loop {
        let at = input.current_token_start();
        let either = alt(operators.map(|(symbol, operation)| symbol.value(operation)));
        let Some(operation) = opt(token(either)).parse_next(input)? else { return Ok(left) };
        left = Syntax { at, form: Form::Arithmetic(operation, [left, part(input)?].into()) };
    }
}

fn value(input: &mut Input, depth: usize) -> Parsed {
    const CLOSE: &str = "a closing bracket is missing";
    let at = input.current_token_start();
    let form = if takes(input, '-')? {
        let depth = deeper(input, depth)?;
        Form::Negative(value(input, depth)?.into())
    } else if takes(input, '(')? {
        let depth = deeper(input, depth)?;
        let inner = any(input, depth)?;
        return needs(token(')'), CLOSE).parse_next(input).map(|_| inner);
    } else if let Some(quote) = opt(one_of::<_, _, Failure>(['\'', '"'])).parse_next(input)? {
        let text = terminated(take_till(0.., quote), needs(token(quote), "a closing quote is missing"));
        Form::Text(text.map(str::to_owned).parse_next(input)?)
    } else if opt(peek(one_of::<_, _, Failure>(('0'..='9', '.')))).parse_next(input)?.is_some() {
        let finite = float.verify(|number: &f64| number.is_finite());
        Form::Number(needs(token(finite), "this is no number").parse_next(input)?)
    } else {
        let keyword = word.verify(|found: &String| ["and", "or", "not"].contains(&found.as_str()));
        let ((), name) = needs((not(keyword), word), "a value is missing").parse_next(input)?;
        if !takes(input, '(')? {
            return Ok(Syntax { at, form: Form::Name(name) });
        }
        let (depth, mut arguments) = (deeper(input, depth)?, Vec::new());
        if !takes(input, ')')? {
            arguments.push(any(input, depth)?);
            while takes(input, ',')? {
                arguments.push(any(input, depth)?);
            }
            needs(token(')'), CLOSE).parse_next(input)?;
        }
        Form::Call(name, arguments)
    };
    Ok(Syntax { at, form })
}
