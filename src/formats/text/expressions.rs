//! Expressions as the native formats write them.

use super::{Line, excerpt, limits};
use crate::error::{Error, Message, Result};
use crate::model::expression::{Binary, Expression, Node, Unary};
use crate::numeric::Weight;

const FUNCTIONS: [(&str, Unary); 4] = [
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
];

#[derive(Clone, Copy)]
struct Operator {
    sign: char,
    operation: Binary,
    /// An operator of higher precedence binds tighter.
    precedence: u8,
}

const fn operator(sign: char, operation: Binary, precedence: u8) -> Operator {
    Operator {
        sign,
        operation,
        precedence,
    }
}

const SUM: u8 = 1;
const PRODUCT: u8 = 2;
/// Negation binds less tightly than a power, so `-x^2` is `-(x^2)`.
const NEGATION: u8 = 3;
const POWER: u8 = 4;
const OPERATORS: [Operator; 5] = [
    operator('+', Binary::Add, SUM),
    operator('-', Binary::Subtract, SUM),
    operator('*', Binary::Multiply, PRODUCT),
    operator('/', Binary::Divide, PRODUCT),
    operator('^', Binary::Power, POWER),
];

impl Operator {
    /// The least precedence that the left operand may have without brackets. Only powers group to the right.
    fn left_precedence(self) -> u8 {
        self.precedence + u8::from(self.operation == Binary::Power)
    }
}

/// The number of characters of the offending text that an error shows.
const EXCERPT: usize = 20;
/// The most bytes in a written expression: half of the limit on a line, so that the line can be read back.
const MOST_EXPRESSION_BYTES: usize = limits::LINE_BYTES / 2;
const HELP: &str =
    "an expression has numbers, names, + - * / ^, brackets, and exp( ), ln( ), sin( ), cos( )";

/// An entry on the parser's stack, which waits for its right operand.
#[derive(Clone, Copy)]
enum Waiting {
    /// An opening bracket, with the function whose argument it opens, if any.
    Bracket(Option<Unary>),
    Negation,
    Operator {
        operator: Operator,
        left: usize,
    },
}

/// Dijkstra's shunting yard, which needs no recursion. A method that fails says what it expected at `rest`.
struct Parser<'a> {
    rest: &'a str,
    expression: Expression,
    stack: Vec<Waiting>,
    /// The node that was just completed, if an operator is to come next.
    operand: Option<usize>,
}

impl Parser<'_> {
    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn complete(&mut self, node: Node) {
        self.operand = Some(self.expression.push(node));
    }

    /// Reads a token where an operand must begin.
    fn before_operand(&mut self) -> Result<(), &'static str> {
        match self.rest.chars().next() {
            Some('+') => {}
            Some('-') => self.stack.push(Waiting::Negation),
            Some('(') => self.stack.push(Waiting::Bracket(None)),
            Some('0'..='9' | '.') => return self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => return self.name(),
            _ => return Err("a number, a name or a bracket"),
        }
        self.advance(1);
        Ok(())
    }

    fn number(&mut self) -> Result<(), &'static str> {
        match fast_float2::parse_partial::<f64, _>(self.rest) {
            Ok((value, length)) if value.is_finite() => {
                self.complete(Node::Number(value));
                self.advance(length);
                Ok(())
            }
            _ => Err("a finite number"),
        }
    }

    fn name(&mut self) -> Result<(), &'static str> {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_');
        let (name, after) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        let function = FUNCTIONS.iter().find(|(known, _)| *known == name);
        match (function, after.trim_start().strip_prefix('(')) {
            (None, None) => {
                self.complete(Node::Parameter(name.into()));
                self.advance(name.len());
            }
            (Some(&(_, function)), Some(inside)) => {
                self.stack.push(Waiting::Bracket(Some(function)));
                self.rest = inside.trim_start();
            }
            _ => return Err("a known function with its argument in brackets"),
        }
        Ok(())
    }

    /// Reads a token after an operand. Returns whether the expression has ended.
    fn after_operand(&mut self, operand: usize) -> Result<bool, &'static str> {
        let next = self.rest.chars().next();
        if let Some(&operator) = OPERATORS.iter().find(|known| Some(known.sign) == next) {
            let left = self.reduce(operand, operator.left_precedence());
            self.stack.push(Waiting::Operator { operator, left });
            self.advance(1);
            return Ok(false);
        }
        let inside = self.reduce(operand, 0);
        match (next, self.stack.pop()) {
            (Some(')'), Some(Waiting::Bracket(None))) => self.operand = Some(inside),
            (Some(')'), Some(Waiting::Bracket(Some(function)))) => {
                self.complete(Node::Unary(function, inside))
            }
            (None, None) => return Ok(true),
            (None, Some(_)) => return Err("a closing bracket"),
            _ => return Err("an operator"),
        }
        self.advance(1);
        Ok(false)
    }

    /// Gives `right` to the waiting operators of at least this precedence, and returns the node that they make.
    fn reduce(&mut self, mut right: usize, least: u8) -> usize {
        loop {
            let node = match self.stack.last() {
                Some(&Waiting::Operator { operator, left }) if operator.precedence >= least => {
                    Node::Binary(operator.operation, left, right)
                }
                Some(Waiting::Negation) if NEGATION >= least => Node::Unary(Unary::Negate, right),
                _ => return right,
            };
            self.stack.pop();
            right = self.expression.push(node);
        }
    }
}

pub(in crate::formats) fn parse(source: &str, line: &Line) -> Result<Expression> {
    let source = source
        .replace("**", "^")
        .replace('−', "-")
        .replace(['×', '·'], "*")
        .replace(',', ".");
    let mut parser = Parser {
        rest: source.trim(),
        expression: Expression(Vec::new()),
        stack: Vec::new(),
        operand: None,
    };
    loop {
        let has_ended = match parser.operand.take() {
            None => parser.before_operand().map(|()| false),
            Some(operand) => parser.after_operand(operand),
        };
        match has_ended {
            Ok(true) => return Ok(parser.expression),
            Ok(false) => limits::nesting(parser.stack.len(), line)?,
            Err(what) => {
                let rest = excerpt(parser.rest, EXCERPT);
                return Err(line.error(format_args!("expected {what} at \"{rest}]\""), HELP));
            }
        };
    }
}

/// What is still to be written of an expression.
enum Piece {
    Text(&'static str),
    Operator(char),
    /// The node numbered `at`, which is put in brackets if its precedence is below `least`.
    Node {
        at: usize,
        least: u8,
    },
}

/// The pieces of the node at `at` in brackets, in reverse order, ready to be pushed on the stack.
fn bracketed(at: usize) -> [Piece; 3] {
    [
        Piece::Text(")"),
        Piece::Node { at, least: 0 },
        Piece::Text("("),
    ]
}

/// Writes a leaf, or else puts the pieces of the node at `at` on the stack.
fn expand(node: &Node, at: usize, least: u8, out: &mut String, stack: &mut Vec<Piece>) {
    match *node {
        Node::Number(value) if value < 0.0 => out.push_str(&format!("({})", Weight::new(value))),
        Node::Number(value) => out.push_str(&Weight::new(value).to_string()),
        Node::Parameter(ref name) => out.push_str(name),
        Node::Unary(Unary::Negate, _) if least > SUM => stack.extend(bracketed(at)),
        Node::Unary(Unary::Negate, x) => stack.extend([
            Piece::Node {
                at: x,
                least: NEGATION,
            },
            Piece::Text("-"),
        ]),
        Node::Unary(function, x) => {
            let listed = FUNCTIONS.into_iter().find(|&(_, known)| known == function);
            let (name, _) = listed.expect("every function is listed");
            stack.extend(bracketed(x));
            stack.push(Piece::Text(name));
        }
        Node::Binary(operation, x, y) => {
            let listed = OPERATORS
                .into_iter()
                .find(|known| known.operation == operation);
            let operator = listed.expect("every operator is listed");
            if operator.precedence < least {
                stack.extend(bracketed(at));
            } else {
                stack.push(Piece::Node {
                    at: y,
                    least: operator.precedence + 1,
                });
                stack.push(Piece::Operator(operator.sign));
                stack.push(Piece::Node {
                    at: x,
                    least: operator.left_precedence(),
                });
            }
        }
    }
}

pub(in crate::formats) fn spell(expression: &Expression) -> Result<String> {
    let Expression(nodes) = expression;
    let mut out = String::new();
    let mut stack = vec![Piece::Node {
        at: nodes.len() - 1,
        least: 0,
    }];
    while let Some(piece) = stack.pop() {
        match piece {
            Piece::Text(text) => out.push_str(text),
            Piece::Operator('^') => out.push('^'),
            Piece::Operator(sign) => out.extend([' ', sign, ' ']),
            Piece::Node { at, least } => expand(&nodes[at], at, least, &mut out, &mut stack),
        }
        if out.len() > MOST_EXPRESSION_BYTES {
            let cause = Message::from(
                "an expression has grown past the limit for a line; spread it over several arcs",
            );
            return Err(Error::too_large(
                cause.with_limit(MOST_EXPRESSION_BYTES as f64, "bytes"),
            ));
        }
    }
    Ok(out)
}
