//! The inputs that `decode` and `spot` share.

use std::path::PathBuf;

use gramata::RecognitionFiles;

use super::flags::Flags;

#[derive(clap::Args)]
pub(super) struct Inputs {
    /// Frames × labels, as .npy, .npz, CSV, JSON or Kaldi text: probabilities, log probabilities or logits
    #[arg(required = true)]
    matrices: Vec<PathBuf>,
    #[command(flatten)]
    files: Flags<RecognitionFiles>,
}

impl Inputs {
    /// The files to read. They include the text for the character prior only if `uses_prior` is true.
    pub fn files(self, uses_prior: bool) -> RecognitionFiles {
        let Flags(mut files) = self.files;
        files.matrices = self.matrices;
        if !uses_prior {
            files.prior_text = None;
        }
        files
    }
}
