//! Labels from their names: the list is fitted to the columns, and each name is given its spelling.

use std::path::Path;

use super::label_columns::{Columns, Fit};
use super::label_list::LabelList;
use super::pieces;
use crate::error::{Error, Result, Warnings};
use crate::model::frames::Matrix;
use crate::model::labels::Labels;

impl Labels {
    /// The labels of a network whose matrices have this number of `columns`. Where matrices are at hand,
    /// [`Labels::for_matrices`] is safer.
    ///
    /// `blank` is a name, or a column's number counted from 0. Without it, the blank is the spare last column, or else
    /// the label that is named like one, such as `<pad>`. Names in angle or square brackets spell nothing, but for
    /// `<space>` and bytes such as `<0xC3>`. `▁`, `Ġ`, `##`, `@@`, `</w>`, a leading `_` and `|` mark where words part.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the names do not fit the columns, or the blank cannot be found.
    pub fn new(names: &[impl AsRef<str>], columns: usize, blank: Option<&str>) -> Result<Self> {
        resolve(
            &LabelList::of(names),
            columns,
            blank,
            &[],
            &mut Warnings::default(),
        )
    }

    /// As [`Labels::new`], but without `blank` the guess at the blank is checked against these matrices. An unlisted
    /// blank in column 0, or one that is named like another marker, is found by how often it is the likeliest label.
    ///
    /// ```
    /// use gramata::{Labels, Matrix, Warnings};
    ///
    /// let mut warnings = Warnings::default();
    /// let [blank, a, b] = [[0.9, 0.05, 0.05], [0.05, 0.9, 0.05], [0.05, 0.05, 0.9]];
    /// let matrix = Matrix::new([blank, blank, a, blank, b, blank].as_flattened(), 3, &mut warnings)?;
    /// assert_eq!(Labels::for_matrices(&["a", "b"], &[&matrix], None, &mut warnings)?.blank(), 0);
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no matrix, they differ in their columns, the names do not fit those, or the
    /// matrices contradict the guess and show no other blank that the names allow.
    pub fn for_matrices(
        names: &[impl AsRef<str>],
        matrices: &[&Matrix],
        blank: Option<&str>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let columns = matrices.first().map_or(0, |first| first.labels);
        if matrices.is_empty() || matrices.iter().any(|matrix| matrix.labels != columns) {
            return Err(Error::invalid(
                "labels need at least one matrix, and the same columns in all",
            ));
        }
        resolve(&LabelList::of(names), columns, blank, matrices, warnings)
    }

    /// As [`Labels::new`], with the names in a file: one a line, a table of names and numbers, one line of characters, a
    /// JSON list, a `vocab.json` or a `tokenizer.json`.
    ///
    /// # Errors
    /// [`Error::Io`] or [`Error::Syntax`] if the file cannot be read, and those of [`Labels::new`].
    pub fn read(
        path: impl AsRef<Path>,
        columns: usize,
        blank: Option<&str>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let list = LabelList::read(path.as_ref(), warnings)?;
        resolve(&list, columns, blank, &[], warnings)
    }

    /// Fails unless the matrix has a column for each label.
    pub(crate) fn require_columns(&self, matrix: &Matrix) -> Result<()> {
        if matrix.labels == self.columns() {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "the matrix has {} columns, but there are {} labels with the blank",
            matrix.labels,
            self.columns()
        )))
    }
}

/// The labels that `list` gives to `matrices`, which all have this number of `columns`.
pub(super) fn resolve(
    list: &LabelList,
    columns: usize,
    blank: Option<&str>,
    matrices: &[&Matrix],
    warnings: &mut Warnings,
) -> Result<Labels> {
    let fit = Fit::new(list, columns)
        .filter(|_| columns > 0)
        .ok_or_else(|| {
            Error::invalid(format!(
                "there are {columns} columns, but {} labels",
                list.names.len()
            ))
        })?;
    let Columns { names, blank } = match blank {
        Some(given) => fit.with_blank(given)?,
        None => fit.with_evidence(matrices, warnings)?,
    };
    // The blank's name, such as `_`, says nothing of how the others mark words.
    let mut spoken = names.clone();
    spoken[blank].clear();
    Ok(Labels::spelt(names, pieces::spellings(&spoken), blank))
}
